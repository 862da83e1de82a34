"""From call totals to parts of lines."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from operator import attrgetter

from common.periods import DAY, last_day
from common.vocabulary import Jurisdiction, Service, Traffic, Unit
from factors.filings.in_force import change_dates
from factors.tariffs.terms import VoipPricing
from rating.engine.inputs import DatedTerms, EndOffice, Inputs, Usage
from rating.engine.mileage import airline_miles
from rating.engine.no_charge import agreed_rates, no_charge
from rating.engine.prices import ACCESS_RATES, Call, RateBook, missing, rate_book
from rating.engine.results import COUNTED, TIMED, Hold, Key, Kind, Part, Price, Reason, Share, Unratable
from rating.engine.shares import split_calls

# Milliseconds in one MOU.
MINUTE = 60_000
BILL_AND_KEEP = Price("bill_and_keep", Unit.MINUTE, Decimal(0), text="Local traffic is exchanged at no charge.")
_USAGE, _NO_ITEM = Kind.USAGE.value, ""
_PER_MILE = (Unit.MINUTE_MILE, Unit.CALL_MILE)
_ANSWERED = (Unit.CALL, Unit.CALL_MILE)
_UNTIMED_SERVICES = (Service.DIRECTORY, Service.SIGNALING)
# All that a row of usage brings to its shares and prices. Its end office matters only by area and affiliation.
_priced_by = attrgetter("cic", "carrier_ocn", "direction", "traffic", "route", "service", "placement", "ip")


def cuts(inputs: Inputs) -> list[date]:
    """The days of the period on which a rate, factor, term or fact changes. No `Usage` may straddle one."""
    days = {
        inputs.period,
        inputs.account.start,
        *inputs.change_days,
        *change_dates(inputs.account.spans),
        *(row.effective for row in inputs.rates),
        *(row.through + DAY for row in inputs.rates if row.through),
        *(default.effective for default in inputs.company.state_defaults),
        *(day for dated in inputs.company.terms for day in (dated.start, dated.terms.voip_start) if day),
    }
    return sorted(day for day in days if inputs.period <= day <= last_day(inputs.period))


def voip_source(dated: DatedTerms) -> str:
    """The jurisdiction whose rates price the VoIP share."""
    return Jurisdiction.VOIP if dated.terms.voip_pricing == VoipPricing.VOIP else Jurisdiction.INTERSTATE


def rounding_up(inputs: Inputs, rated: Iterable[Usage]) -> Iterator[Usage]:
    """The seconds that bring each end office to a whole minute, as more of its largest kind of call."""
    offices: dict[str, list[Usage]] = defaultdict(list)
    if any(dated.terms.round_up_minutes for dated in inputs.company.terms):
        for usage in rated:
            if (
                inputs.company.terms_on(usage.first_day).terms.round_up_minutes
                and usage.service not in _UNTIMED_SERVICES
            ):
                offices[usage.end_office].append(usage)
    for rows in offices.values():
        if short := -sum(usage.millis for usage in rows) % MINUTE:
            yield max(rows, key=lambda usage: (usage.millis, usage))._replace(records=0, answered=0, millis=short)


class CallRater:
    """Rates one set of inputs, with a rater for each stretch of days over which its facts stay the same."""

    def __init__(self, inputs: Inputs, book: RateBook) -> None:
        self.inputs, self.book, self.cuts = inputs, book, cuts(inputs)
        self.warnings: set[str] = set()
        self._starts = sorted({inputs.period, *inputs.change_days})
        self._raters: list[_StretchRater] = []
        for start in self._starts:
            rules, before = inputs.on(start), self._raters[-1] if self._raters else None
            own_book = book if rules is inputs else rate_book(rules.rates)
            self._raters.append(_StretchRater(rules, own_book, self.cuts, self.warnings))
            self._raters[-1].follow(before, start)

    def parts(self, usage: Usage) -> list[tuple[Key, Part]]:
        """Raises Unratable, so that calls are held whole or not at all."""
        return self._raters[bisect_right(self._starts, usage.first_day) - 1].parts(usage)


class _StretchRater:
    """Works out each kind of call once."""

    def __init__(self, inputs: Inputs, book: RateBook, cuts: list[date], warnings: set[str]) -> None:
        self.inputs, self.book, self.cuts, self.warnings = inputs, book, cuts, warnings
        self.sites = {office.clli: office for office in inputs.company.sites}
        self.known: dict[object, list[tuple[Share, Price]] | Hold] = {}
        # By CLLI, the item of the office's lines of transport, where that has changed within the period.
        self.transport_items: dict[str, str] = {}

    def follow(self, before: "_StretchRater | None", start: date) -> None:
        """Transport over another route gets a line of its own, so that each line has one mileage and percentage."""
        if before:
            self.transport_items = dict(before.transport_items)
            for clli in self.sites.keys() & before.sites.keys():
                if self._route(clli) != before._route(clli):
                    self.transport_items[clli] = f"from {start}"

    def _route(self, clli: str) -> tuple[object, ...]:
        office, account = self.sites[clli], self.inputs.account
        far = (account.wire_center, account.wire_center_point) if account.wire_center else None
        return office.billing_percentage, office.point, far or (office.tandem, office.tandem_point)

    def parts(self, usage: Usage) -> list[tuple[Key, Part]]:
        office = self.sites[usage.end_office]
        transport_item = self.transport_items.get(usage.end_office, _NO_ITEM)
        carrier_ocn = "" if usage.cic else usage.carrier_ocn
        found = []
        for share, price in self._charges(usage, office):
            unit = price.unit
            measure = usage.millis if unit in TIMED else usage.answered if unit in _ANSWERED else usage.records
            miles = self._miles(office, price) if unit in _PER_MILE else None
            billing_percentage = office.billing_percentage if price.meet_point else None
            # By position, as keywords take twice as long and this runs for every part of every line.
            key = Key(
                _USAGE,
                usage.end_office,
                usage.cic,
                carrier_ocn,
                usage.service,
                usage.direction,
                usage.traffic,
                _NO_ITEM if miles is None and billing_percentage is None else transport_item,
                share.jurisdiction,
                price.element,
                unit,
                price.rate,
            )
            found.append((key, Part(usage, share, price, measure, miles, billing_percentage)))
        return found

    def _miles(self, office: EndOffice, price: Price) -> int:
        account = self.inputs.account
        far = account.wire_center_point if account.wire_center else office.tandem_point
        if office.point is None or far is None:
            lacking = account.wire_center if office.point and account.wire_center else office.clli
            what = (
                "V and H coordinates"
                if office.point is None or account.wire_center
                else "a tandem with V and H coordinates"
            )
            detail = f"{price.element} is charged by the mile, and {lacking} lacks {what}"
            raise Unratable(Hold(Reason.MISSING_OFFICE_DATA, detail, (("clli", lacking),)))
        return airline_miles(office.point, far)

    def _charges(self, usage: Usage, office: EndOffice) -> list[tuple[Share, Price]]:
        # Nothing changes between two cuts, so the first day of the stretch stands for all of it.
        day = self.cuts[bisect_right(self.cuts, usage.first_day) - 1]
        kind = (_priced_by(usage), office.area, office.affiliated, day)
        if kind not in self.known:
            try:
                self.known[kind] = list(self._work_out(usage._replace(first_day=day), office))
            except Unratable as trouble:
                self.known[kind] = trouble.hold
        charges = self.known[kind]
        if isinstance(charges, Hold):
            at_office = charges.reason == Reason.MISSING_OFFICE_DATA
            raise Unratable(charges._replace(hints=(("clli", office.clli),)) if at_office else charges)
        return charges

    def _work_out(self, usage: Usage, office: EndOffice) -> Iterator[tuple[Share, Price]]:
        if usage.first_day < self.inputs.account.start:
            raise Unratable(Hold(Reason.BEFORE_START, f"the account starts on {self.inputs.account.start}"))
        dated = self.inputs.company.terms_on(usage.first_day)
        # Directory and signaling take only their own rates; the other services take access rates too.
        services = (usage.service,) if usage.service in _UNTIMED_SERVICES else (ACCESS_RATES, usage.service)
        call = Call(
            usage.first_day, usage.direction, usage.traffic, usage.route, office.affiliated, office.area, services
        )
        excluded = dated.terms.mobile_fgb_excludes if usage.service == Service.MOBILE_FGB else ()
        split = split_calls(self.inputs, usage)
        # The PVU splits only MOU. Per-call and per-query charges fall on the whole intrastate share.
        whole_intrastate = split.before_voip or split.left
        for share in split.shares:
            for price in self._prices(share, call, dated, excluded):
                yield (whole_intrastate if share is split.left and price.unit in COUNTED else share), price
        if whole_intrastate.fraction and not split.left.fraction and not no_charge(whole_intrastate, call):
            for price in self.book.usage_prices(Jurisdiction.INTRASTATE, call, COUNTED, excluded):
                yield whole_intrastate, price

    def _prices(self, share: Share, call: Call, dated: DatedTerms, excluded: tuple[str, ...]) -> list[Price]:
        timed_service = ACCESS_RATES in call.services
        if share.jurisdiction == Jurisdiction.LOCAL and self.inputs.account.bill_and_keep and timed_service:
            return [BILL_AND_KEEP]
        voip = share.jurisdiction == Jurisdiction.VOIP
        source = voip_source(dated) if voip else share.jurisdiction
        wanted = TIMED if voip else TIMED + COUNTED
        if free := no_charge(share, call):
            agreed = agreed_rates(self.inputs.rates)
            prices = self.book.usage_prices(source, call, wanted, excluded) if agreed else []
            return [price for price in prices if price.refs[0] in agreed] or [free]
        prices = self.book.usage_prices(source, call, wanted, excluded)
        if not prices:
            raise missing(source, f"no {source} rate matches {call} calls")
        if timed_service and not any(price.unit in TIMED for price in prices):
            self.warnings.add(f"No {source} rate per minute matches {call} calls, so their minutes are not charged.")
        if share.jurisdiction == Jurisdiction.INTERSTATE and call.traffic == Traffic.TOLL_FREE:
            self._warn_of_unpriced_queries(prices, call, excluded)
        if voip and dated.terms.voip_pricing == VoipPricing.LOWER_OF:
            return [
                self.book.lower_of(price, call, TIMED + COUNTED, dated.citations["voip_pricing"]) for price in prices
            ]
        return prices

    def _warn_of_unpriced_queries(self, interstate: list[Price], call: Call, excluded: tuple[str, ...]) -> None:
        if any(price.unit == Unit.QUERY for price in interstate):
            return
        try:
            charged = bool(self.book.usage_prices(Jurisdiction.INTRASTATE, call, (Unit.QUERY,), excluded))
        except Unratable:
            # The tariff has such a rate, though it cannot price these calls.
            charged = True
        if charged:
            self.warnings.add(
                "No interstate query rate matches 8YY calls, though an intrastate one does, so their interstate "
                "queries are not charged. Add that rate, or a rate of 0 if they are free."
            )
