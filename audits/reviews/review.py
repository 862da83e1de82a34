"""What is at stake in a matter, and what its factor can be compared with."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from statistics import median
from typing import NamedTuple

from audits.matters import stakes
from audits.matters.models import Matter
from common.models import key_of
from common.money import ZERO, cents
from common.periods import period_of
from common.vocabulary import Factor, Placement, Service
from factors.carriers.models import Account
from factors.filings.models import Filing, VoipStatistic
from factors.filings.queries import spans_of_account
from factors.filings.schedule import Span
from rating.engine.inputs import Inputs

MOST_PEERS, MOST_HISTORY, STUDY_MONTHS = 8, 8, 3


@dataclass(frozen=True)
class Reviewed:
    """A filing in question. `filing` is None where nothing is on file."""

    filing: Filing | None
    span: Span
    # The MOU that it has split, over this many billed months.
    minutes: Decimal
    months: int
    # In the latest month rated.
    one_point: Decimal | None
    # The first day of the next filing of its scope.
    replaced_on: date | None

    @property
    def worth(self) -> Decimal | None:
        return None if self.one_point is None else cents(self.one_point * self.span.percent)


class Peer(NamedTuple):
    who: str
    percent: Decimal


@dataclass(frozen=True)
class Study:
    """What our own calls with the customer show. Shares are percentages of minutes."""

    first: date
    last: date
    # By direction, of the calls whose jurisdiction is known.
    interstate: list[tuple[str, Decimal]]
    # Of the calls not known to be interstate, those whose end user of ours is marked IP.
    marked_ip: Decimal | None


@dataclass(frozen=True)
class Review:
    account: Account
    reviewed: list[Reviewed]
    priced_period: date | None
    # This factor's filings, latest first.
    history: list[tuple[Filing, Span]]
    # Highest first.
    peers: list[Peer]
    state_default: VoipStatistic | None
    study: Study | None

    @property
    def peer_median(self) -> Decimal | None:
        return median(peer.percent for peer in self.peers) if self.peers else None

    @property
    def peers_shown(self) -> list[Peer]:
        """Of a long list, those spread evenly from the highest to the lowest."""
        if len(self.peers) <= MOST_PEERS:
            return self.peers
        return [self.peers[step * (len(self.peers) - 1) // (MOST_PEERS - 1)] for step in range(MOST_PEERS)]


def review_of(matter: Matter) -> Review | None:
    """None if the customer has no account."""
    account = matter.find_account()
    if account is None:
        return None
    spans = spans_of_account(account)
    filed = [span for span in spans if span.scope.factor == matter.factor and not span.imposed]
    filings = Filing.objects.select_related("acna", "code").in_bulk([key_of(span.ref) for span in filed])
    questioned = matter.under_review(spans)
    ratings = stakes.billed_months(account)
    since = period_of(min((span.start for span in questioned), default=date.max))
    months = [rating.inputs() for rating in ratings if rating.period >= since or rating in ratings[-STUDY_MONTHS:]]
    latest = months[-1] if months else stakes.latest_month(account)

    def reviewed(span: Span) -> Reviewed:
        using = [inputs for inputs in months if any(each.ref == span.ref for each in inputs.account.spans)]
        split = [minutes for inputs in using if (minutes := stakes.minutes_split(inputs, span.ref))]
        point = stakes.one_point(latest, stakes.bearing_with(spans, span), span) if latest else None
        later = [each.start for each in filed if each.scope == span.scope and each.received > span.received]
        filing = filings[key_of(span.ref)] if span.ref else None
        return Reviewed(filing, span, sum(split, ZERO), len(split), point, min(later, default=None))

    history = sorted(filed, key=lambda span: span.received, reverse=True)
    return Review(
        account,
        [reviewed(span) for span in questioned or [stakes.unfiled(account, matter.factor)]],
        latest.period if latest else None,
        [(filings[key_of(span.ref)], span) for span in history],
        _peers(matter),
        state_default(account.company.state, matter.opened) if matter.factor in stakes.PVUS else None,
        _study(months[-STUDY_MONTHS:] or ([latest] if latest else [])),
    )


def state_default(state: str, day: date) -> VoipStatistic | None:
    return VoipStatistic.objects.filter(state=state, effective__lte=day).order_by("effective").last()


def _peers(matter: Matter) -> list[Peer]:
    """Each other ACNA's latest filing with the company. Beside the company's own PVU, every customer's."""
    factor = Factor.PVU if matter.factor in stakes.PVUS else matter.factor
    filings = Filing.objects.filter(company=matter.company_id, factor=factor, withdrawn=False)
    if matter.factor != Factor.COMPANY_PVU:
        filings = filings.exclude(acna__customer=matter.acna.customer_id)
    rows = filings.order_by("received", "id").values_list("acna__code", "acna__customer__name", "percent")
    latest = {code: Peer(f"{name} ({code})", percent) for code, name, percent in rows}
    return sorted(latest.values(), key=lambda peer: (-peer.percent, peer.who))


def _study(months: Sequence[Inputs]) -> Study | None:
    millis: Counter[tuple[str, str]] = Counter()
    marked = 0
    # As in the traffic study: a mobile number says nothing of where its caller was.
    for row in (
        row for inputs in months for row in inputs.usage if row.service in (Service.ACCESS, Service.MOBILE_FGB)
    ):
        millis[row.direction, row.placement] += row.millis
        marked += row.millis if row.ip and row.placement != Placement.INTERSTATE else 0
    if not millis.total():
        return None
    interstate = []
    for direction in sorted({direction for direction, _ in millis}):
        apart = millis[direction, Placement.INTERSTATE]
        if known := apart + millis[direction, Placement.INTRASTATE]:
            interstate.append((direction, Decimal(100 * apart) / known))
    others = sum(time for (_, placement), time in millis.items() if placement != Placement.INTERSTATE)
    return Study(months[0].period, months[-1].period, interstate, Decimal(100 * marked) / others if marked else None)
