"""The tables that lead from a call to its account, day by day."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter
from typing import Any, TypeVar

import polars as pl

from common.changes.dated import with_changes
from common.periods import DAY, last_day
from common.timelines import Timeline, timeline_of
from common.vocabulary import Direction, Route, Service
from factors.carriers.models import CarrierCode
from rating.bills.run.rulebook import Rulebook
from rating.engine.inputs import Usage

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
NO_ACCOUNT = 0
# What a switch writes where it has no code.
NO_CODE = "0000"


@dataclass(frozen=True, slots=True)
class Lookup:
    """A table as a period opens, and the entries that change on each later day of it."""

    opening: dict[str, Any]
    later: dict[date, dict[str, Any]]

    @classmethod
    def of(cls, timelines: Mapping[str, Timeline[Any]], period: date) -> "Lookup":
        later: dict[date, dict[str, Any]] = defaultdict(dict)
        end = last_day(period)
        for key, timeline in timelines.items():
            for day, value in timeline.steps[1:]:
                if period < day <= end:
                    later[day][key] = value
        return cls({key: timeline.on(period) for key, timeline in timelines.items()}, dict(sorted(later.items())))

    def without(self, keys: set[str]) -> "Lookup":
        return replace(self, opening={key: value for key, value in self.opening.items() if key not in keys})

    def find(self, column: str, default: str | int, dtype: type[pl.DataType] = pl.String) -> pl.Expr:
        found = pl.lit(default, dtype)
        if self.opening:
            found = pl.col(column).replace_strict(self.opening, default=default, return_dtype=dtype)
        for day, entries in self.later.items():
            changed = pl.col(column).replace_strict(entries, default=None, return_dtype=dtype)
            found = pl.coalesce(pl.when(pl.col("day") >= day).then(changed), found)
        return found


@dataclass(frozen=True, slots=True)
class Routes:
    """All that decides whose calls are whose in one period."""

    # To the ACNA: from a CIC, from an OCN, and from an end office through its tandem's operator.
    cics: Lookup
    ocns: Lookup
    operators: Lookup
    # The days on which the tariff has that operator pay.
    operator_days: list[date]
    # From the ACNA to its account's key and service.
    accounts: Lookup
    services: Lookup
    # The ACNAs whose accounts start in a later period.
    unopened: set[str]

    def of_open_accounts(self) -> "Routes":
        """So that opening an account today does not have every earlier period rated again."""
        accounts, services = self.accounts.without(self.unopened), self.services.without(self.unopened)
        return replace(self, accounts=accounts, services=services, unopened=set())

    def place(self, calls: Frame) -> Frame:
        # Zeros are no code, unless someone has put them on record as one.
        zeros = [
            name for name, table in (("cic", self.cics), ("carrier_ocn", self.ocns)) if NO_CODE not in table.opening
        ]
        via_tandem = (pl.col("direction") == Direction.TERMINATING.value) & (pl.col("route") == Route.TANDEM.value)
        acna = (
            pl.when(pl.col("cic") != "")
            .then(self.cics.find("cic", ""))
            .when(pl.col("carrier_ocn") != "")
            .then(self.ocns.find("carrier_ocn", ""))
            # deltacom-tx 3.4.3
            .when(via_tandem & pl.col("day").is_in(pl.Series(self.operator_days, dtype=pl.Date).implode()))
            .then(self.operators.find("end_office", ""))
            .otherwise(pl.lit(""))
        )
        default_service = self.services.find("acna", Service.ACCESS.value)
        return (
            calls.with_columns(pl.col(name).replace(NO_CODE, "") for name in zeros)
            .with_columns(acna=acna)
            .with_columns(
                account=self.accounts.find("acna", NO_ACCOUNT, pl.Int64),
                service=pl.when(pl.col("service") == "").then(default_service).otherwise("service"),
            )
        )


class Routing:
    """One company's tables, through time."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.history = rulebook.history
        self.codes = {str(code): code for code in with_changes(CarrierCode.objects.select_related("acna"))}
        self.offices = {office.clli: office for office in rulebook.offices}
        self.accounts = {account.acna.code: account for account in rulebook.accounts}
        self._owners = {name: code.timeline().of(attrgetter("acna.code")) for name, code in self.codes.items()}
        self._operators = {clli: rulebook.facts.operator_of(office) for clli, office in self.offices.items()}
        self._services = {acna: a.timeline().of(attrgetter("service")) for acna, a in self.accounts.items()}
        self._keys = {
            acna: timeline_of([(date.min, account.pk), *([(account.end + DAY, NO_ACCOUNT)] if account.end else [])])
            for acna, account in self.accounts.items()
        }

    def in_period(self, period: date) -> Routes:
        def owners(kind: str) -> Lookup:
            return Lookup.of({c.code: self._owners[name] for name, c in self.codes.items() if c.kind == kind}, period)

        end = last_day(period)
        days = (period + DAY * n for n in range(end.day))
        return Routes(
            cics=owners(CarrierCode.Kind.CIC),
            ocns=owners(CarrierCode.Kind.OCN),
            operators=Lookup.of(self._operators, period),
            operator_days=[day for day in days if self.history.on(day).tandem_operator_pays],
            accounts=Lookup.of(self._keys, period),
            services=Lookup.of(self._services, period),
            unopened={acna for acna, account in self.accounts.items() if account.start > end},
        )

    def moved(self, row: Usage) -> bool:
        """Whether a dated change has given these calls to another ACNA, or to none."""
        payer = self._owners.get(row.carriers[0]) if row.carriers else self._operators.get(row.end_office)
        return payer is not None and any(day <= row.last_day for day in payer.days)

    def office_sold(self, row: Usage) -> bool:
        """Whether a dated change has taken their end office from the company."""
        office = self.offices.get(row.end_office)
        return office is not None and any(
            day <= row.last_day for day in office.timeline().of(attrgetter("company_id")).days
        )
