"""Which account each call belongs to. Worked out when billing, so that fixing a table releases held calls."""

from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache
from typing import TypeVar

import polars as pl

from common.periods import DAY, last_day
from common.vocabulary import Direction, Route, Service
from factors.carriers.models import Account, CarrierCode
from rating.bills.models import Invoice, Rating
from rating.bills.run.rulebook import Rulebook, fingerprint
from rating.engine.inputs import Usage
from rating.engine.results import Hold, Reason
from rating.usage import totals as store

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)
# The fields of `Usage` that say what kind of call it is. The rest are its dates and totals.
KIND = ("cic", "carrier_ocn", "end_office", "direction", "traffic", "route", "service", "placement", "ip")
NO_ACCOUNT = 0


def added_up(totals: pl.DataFrame, cuts: Sequence[date] = ()) -> tuple[Usage, ...]:
    """Daily totals as the engine's rows, none straddling a cut."""
    stretch = pl.sum_horizontal(pl.lit(0), *(pl.col("day") >= cut for cut in cuts[1:]))
    rows = (
        totals.lazy()
        .with_columns(stretch=stretch)
        .group_by(*KIND, "stretch")
        .agg(pl.min("day").alias("first_day"), pl.max("day").alias("last_day"), pl.sum("records", "answered", "millis"))
        .select(Usage._fields)
        .collect(engine="in-memory")
        .rows()
    )
    return tuple(map(Usage._make, sorted(rows)))


def well_formed(calls: Frame) -> Frame:
    """With a malformed CIC or OCN blanked."""
    patterns = {"cic": r"^[0-9]{4}$", "carrier_ocn": r"^[0-9A-Z]{4}$"}
    return calls.with_columns(
        pl.when(pl.col(name).str.contains(pattern)).then(name).otherwise(pl.lit("")).alias(name)
        for name, pattern in patterns.items()
    )


def stray_holds(strays: pl.DataFrame) -> list[tuple[Usage, Hold]]:
    totals = well_formed(strays).filter(~pl.col("written_off"))
    return [
        (row, _why_stray(row, trunk))
        for (trunk,), frame in sorted(totals.partition_by("trunk", as_dict=True).items())
        for row in added_up(frame)
    ]


def _why_stray(row: Usage, trunk: str) -> Hold:
    if trunk:
        return Hold(Reason.UNKNOWN_OFFICE, f"no trunk map covers {trunk}", (("trunk", trunk),))
    detail = f"end office {row.end_office} is not on record as any company's"
    return Hold(
        Reason.UNKNOWN_OFFICE, detail if row.end_office else "they name no end office", (("clli", row.end_office),)
    )


def _lookup(column: str | pl.Expr, values: dict, default: object, dtype: type[pl.DataType] = pl.String) -> pl.Expr:
    source = pl.col(column) if isinstance(column, str) else column
    if not values:
        return pl.lit(default, dtype)
    return source.replace_strict(values, default=default, return_dtype=dtype)


class Attribution:
    """One company's calls by account. A period is read only when it is first asked for."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook, self.company = rulebook, rulebook.company
        self.versions = store.versions(self.company)
        codes = list(CarrierCode.objects.select_related("acna"))
        self.owners = {kind: {c.code: c.acna.code for c in codes if c.kind == kind} for kind in ("cic", "ocn")}
        self.code_refs = {str(code): code.ref for code in codes}
        self._operators = {o.clli: o.tandem.operator.code for o in rulebook.offices if o.tandem and o.tandem.operator}
        self._accounts = {account.acna.code: account for account in rulebook.accounts}
        routes = {acna: (account.pk, account.service) for acna, account in self._accounts.items()}
        rules = [(start, terms.tandem_operator_pays) for start, terms in rulebook.history.steps]
        self._tables = fingerprint(self.owners, self._operators, routes, rules)
        self.by_account = cache(self._by_account)
        self.files = cache(self._files)
        self.unplaced = cache(self._unplaced)
        self.strays = cache(lambda period: stray_holds(store.stray_totals(period)))
        self.totals = lru_cache(maxsize=1)(lambda period: store.daily_totals(self.company, period))

    def fingerprint(self, period: date) -> str:
        return self.versions[period] + self._tables if period in self.versions else ""

    def placed(self, calls: Frame, period: date) -> Frame:
        """Calls or their totals, with `account` added, a malformed code blanked and the service filled in."""
        days = (period + DAY * n for n in range(last_day(period).day))
        operator_days = [day for day in days if self.rulebook.history.on(day).tandem_operator_pays]
        via_tandem = (pl.col("direction") == Direction.TERMINATING.value) & (pl.col("route") == Route.TANDEM.value)
        acna = (
            pl.when(pl.col("cic") != "")
            .then(_lookup("cic", self.owners["cic"], ""))
            .when(pl.col("carrier_ocn") != "")
            .then(_lookup("carrier_ocn", self.owners["ocn"], ""))
            # deltacom-tx 3.4.3
            .when(via_tandem & pl.col("day").is_in(pl.Series(operator_days, dtype=pl.Date).implode()))
            .then(_lookup("end_office", self._operators, ""))
            .otherwise(pl.lit(""))
        )
        services = {code: account.service for code, account in self._accounts.items()}
        default_service = _lookup("acna", services, Service.ACCESS.value)
        return (
            well_formed(calls)
            .with_columns(acna=acna)
            .with_columns(
                account=_lookup("acna", {code: a.pk for code, a in self._accounts.items()}, NO_ACCOUNT, pl.Int64),
                service=pl.when(pl.col("service") == "").then(default_service).otherwise("service"),
            )
        )

    def _by_account(self, period: date) -> dict[int, pl.DataFrame]:
        if period not in self.versions:
            return {}
        totals = self.placed(self.totals(period).lazy().filter(~pl.col("written_off")), period)
        # A correction can reach back over many months, so each is kept small.
        small = totals.with_columns(pl.col(pl.String).cast(pl.Categorical)).collect(engine="in-memory")
        return {key: frame for (key,), frame in small.partition_by("account", as_dict=True).items()}

    def _files(self, period: date) -> tuple[tuple[str, str], ...]:
        files = store.files_in(self.company, period) if period in self.versions else []
        return tuple(sorted((f"{file._meta.label_lower}:{file.pk}", str(file)) for file in files))

    def usage(self, account: Account, period: date, cuts: Sequence[date] = ()) -> tuple[Usage, ...]:
        totals = self.by_account(period).get(account.pk)
        return () if totals is None else added_up(totals, cuts)

    def _unplaced(self, period: date) -> list[tuple[Usage, Hold]]:
        """Calls that lead to no account, or that came before their account's first month."""
        found = []
        totals = self.by_account(period)
        if NO_ACCOUNT in totals:
            for (acna,), frame in sorted(totals[NO_ACCOUNT].partition_by("acna", as_dict=True).items()):
                found += [(row, _why_unplaced(row, acna)) for row in added_up(frame)]
        for account in self.rulebook.accounts:
            early = account.start > last_day(period) and not billed_elsewhere(account, period)
            if early and (rows := self.usage(account, period)):
                hold = _why_early(account, period)
                found += [(row, hold) for row in rows]
        return found


def billed_elsewhere(account: Account, period: date) -> bool:
    return account.billed_through is not None and period <= account.billed_through


def _why_early(account: Account, period: date) -> Hold:
    detail = f"{account} starts on {account.start}"
    if Rating.objects.filter(account=account, period=period, invoice__status=Invoice.Status.ISSUED).exists():
        detail += ", and what it was billed for this month will stand as billed"
    return Hold(Reason.BEFORE_START, detail, (("ban", account.ban),))


def _why_unplaced(row: Usage, acna: str) -> Hold:
    if acna:
        return Hold(Reason.NO_ACCOUNT, f"ACNA {acna} has no account with this company", (("acna", acna),))
    if row.carriers:
        kind, code = row.carriers[0].split()
        return Hold(Reason.UNKNOWN_CARRIER, f"{kind} {code} is unknown", (("kind", kind.lower()), ("code", code)))
    if (row.direction, row.route) == (Direction.TERMINATING, Route.TANDEM):
        detail = f"they have no valid CIC or OCN, and the tandem of {row.end_office} has no operator on record"
        return Hold(Reason.NO_CARRIER, detail, (("tandem_of", row.end_office),))
    return Hold(Reason.NO_CARRIER, f"they have no valid CIC or OCN, at {row.end_office}")
