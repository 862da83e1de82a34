"""Which account each call belongs to. Worked out when billing, so that fixing a table releases held calls."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import cache, lru_cache

import polars as pl

from common.models import ref_of
from common.periods import last_day
from common.vocabulary import Direction, Route
from factors.carriers.models import Account
from rating.bills.models import Invoice, InvoiceLine, Rating
from rating.bills.run.routing import NO_ACCOUNT as NO_ACCOUNT
from rating.bills.run.routing import Frame, Routing
from rating.bills.run.rulebook import Rulebook, fingerprint
from rating.engine.inputs import Usage
from rating.engine.results import Hold, Reason
from rating.engine.standing import CallKind, kind_of
from rating.usage import totals as store

# The fields of `Usage` that say what kind of call it is. The rest are its dates and totals.
KIND = ("cic", "carrier_ocn", "end_office", "direction", "traffic", "route", "service", "placement", "ip")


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


class Attribution:
    """One company's calls by account. A period is read only when it is first asked for."""

    def __init__(self, rulebook: Rulebook) -> None:
        self.rulebook, self.company = rulebook, rulebook.company
        self.versions = store.versions(self.company)
        self.routing = Routing(rulebook)
        self.code_refs = {name: code.ref for name, code in self.routing.codes.items()}
        self._routes = cache(self.routing.in_period)
        self._tables = cache(lambda period: fingerprint(self._routes(period).of_open_accounts()))
        self.by_account = cache(self._by_account)
        self.files = cache(self._files)
        self.unplaced = cache(lambda period: [(row, hold) for _, row, hold in self._without_bill(period)])
        self._without_bill = cache(self._unplaced)
        self.elsewhere = cache(self._elsewhere)
        self.strays = cache(lambda period: stray_holds(store.stray_totals(period)))
        self.totals = lru_cache(maxsize=1)(lambda period: store.daily_totals(self.company, period))

    @property
    def owners(self) -> dict[str, dict[str, str]]:
        """By kind of code, the ACNA that each belongs to today."""
        today = self.company.local_date()
        codes = [code.on(today) for code in self.routing.codes.values()]
        return {kind: {c.code: c.acna.code for c in codes if c.kind == kind} for kind in ("cic", "ocn")}

    def fingerprint(self, period: date) -> str:
        return self.versions[period] + self._tables(period) if period in self.versions else ""

    def placed(self, calls: Frame, period: date) -> Frame:
        """Calls or their totals, with `account` added, a malformed code blanked and the service filled in."""
        return self._routes(period).place(well_formed(calls))

    def _by_account(self, period: date) -> dict[int, pl.DataFrame]:
        if period not in self.versions:
            return {}
        totals = self.placed(self.totals(period).lazy().filter(~pl.col("written_off")), period)
        # A correction can reach back over many months, so each is kept small.
        small = totals.with_columns(pl.col(pl.String).cast(pl.Categorical)).collect(engine="in-memory")
        return {key: frame for (key,), frame in small.partition_by("account", as_dict=True).items()}

    def _files(self, period: date) -> tuple[tuple[str, str], ...]:
        files = store.files_in(self.company, period) if period in self.versions else []
        return tuple(sorted((ref_of(file), str(file)) for file in files))

    def usage(self, account: Account, period: date, cuts: Sequence[date] = ()) -> tuple[Usage, ...]:
        totals = self.by_account(period).get(account.pk)
        return () if totals is None else added_up(totals, cuts)

    def _unplaced(self, period: date) -> list[tuple[str, Usage, Hold]]:
        """Calls that no account of the company can be billed for, each with its ACNA if it has one."""
        found = []
        totals, accounts = self.by_account(period), self.routing.accounts
        if NO_ACCOUNT in totals:
            for (acna,), frame in sorted(totals[NO_ACCOUNT].partition_by("acna", as_dict=True).items()):
                found += [(acna, row, _why_unplaced(row, acna, accounts.get(acna))) for row in added_up(frame)]
        for acna, account in accounts.items():
            early = account.start > last_day(period) and not billed_elsewhere(account, period)
            if early and (rows := self.usage(account, period)):
                hold = _why_early(account, period)
                found += [(acna, row, hold) for row in rows]
        return found + [(a.acna.code, row, _why_credited(a, ban)) for a, row, ban in self.elsewhere(period) if ban]

    def _elsewhere(self, period: date) -> list[tuple[Account, Usage, str]]:
        """The calls of accounts whose period another system billed, each with any BAN that we billed it to."""
        accounts = [account for account in self.rulebook.accounts if billed_elsewhere(account, period)]
        rows = [(account, row) for account in accounts for row in self.usage(account, period)]
        billed = _once_billed(period, [row for _, row in rows]) if rows else {}
        return [(account, row, _billed_to(row, account, billed)) for account, row in rows]

    def lost(self, account: Account, period: date) -> list[Usage]:
        """The calls with no bill to go on that stand as billed, if this account was billed for them.

        Those that a dated change or its own end took from it are known not to be its own, and are credited.
        """
        own, moved = account.acna.code, self.routing.moved
        unplaced = [
            row
            for acna, row, hold in self._without_bill(period)
            if hold.reason not in (Reason.AFTER_END, Reason.CREDITED) and (acna == own or not moved(row))
        ]
        return unplaced + [row for row, _ in self.strays(period) if not self.routing.office_sold(row)]


def _once_billed(period: date, rows: Sequence[Usage]) -> dict[CallKind, list[tuple[Account, Usage]]]:
    """What any issued invoice has carried for the period, from the ratings that have lines for those calls."""
    lines = InvoiceLine.objects.filter(
        period=period, invoice__status=Invoice.Status.ISSUED, end_office__in={row.end_office for row in rows}
    )
    codes = {(row.cic, "" if row.cic else row.carrier_ocn) for row in rows}
    found = lines.order_by().values_list("rating", "cic", "carrier_ocn").distinct()
    ratings = Rating.objects.filter(pk__in={rating for rating, *code in found if tuple(code) in codes})
    billed = defaultdict(list)
    for rating in ratings.select_related("account"):
        for row in (row for layer in rating.inputs().layers for row in layer.usage):
            billed[kind_of(row)].append((rating.account, row))
    return billed


def _billed_to(row: Usage, owner: Account, billed: dict[CallKind, list[tuple[Account, Usage]]]) -> str:
    for account, old in billed.get(kind_of(row), ()):
        if account != owner and row.first_day <= old.last_day and old.first_day <= row.last_day:
            return account.ban
    return ""


def _why_credited(account: Account, ban: str) -> Hold:
    detail = (
        f"a correction credits {ban} for them, and {account} cannot be billed, "
        f"as another system billed it through {account.billed_through:%Y-%m}"
    )
    return Hold(Reason.CREDITED, detail, (("ban", account.ban),))


def billed_elsewhere(account: Account, period: date) -> bool:
    return account.billed_through is not None and period <= account.billed_through


def _why_early(account: Account, period: date) -> Hold:
    detail = f"{account} starts on {account.start}"
    if Rating.objects.filter(account=account, period=period, invoice__status=Invoice.Status.ISSUED).exists():
        detail += ", and what it was billed for this month will stand as billed"
    return Hold(Reason.BEFORE_START, detail, (("ban", account.ban),))


def _why_unplaced(row: Usage, acna: str, account: Account | None) -> Hold:
    if account:
        return Hold(Reason.AFTER_END, f"{account} ended on {account.end}", (("ban", account.ban),))
    if acna:
        return Hold(Reason.NO_ACCOUNT, f"ACNA {acna} has no account with this company", (("acna", acna),))
    if row.carriers:
        kind, code = row.carriers[0].split()
        return Hold(Reason.UNKNOWN_CARRIER, f"{kind} {code} is unknown", (("kind", kind.lower()), ("code", code)))
    if (row.direction, row.route) == (Direction.TERMINATING, Route.TANDEM):
        detail = f"they have no valid CIC or OCN, and the tandem of {row.end_office} has no operator on record"
        return Hold(Reason.NO_CARRIER, detail, (("tandem_of", row.end_office),))
    return Hold(Reason.NO_CARRIER, f"they have no valid CIC or OCN, at {row.end_office}")
