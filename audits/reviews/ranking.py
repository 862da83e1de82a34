"""Which customers' PVUs are most worth verifying."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from statistics import median

from django.db import transaction

from audits.matters import stakes
from audits.reviews.models import Stake
from audits.reviews.review import state_default
from audits.verifications.models import Verification
from common.changes.dated import with_changes
from common.models import key_of
from common.money import ZERO, cents, plain
from common.vocabulary import Factor
from factors.carriers.models import Account, Company
from factors.filings.models import Filing
from factors.filings.queries import last_filed
from factors.filings.schedule import Span
from factors.tariffs.queries import terms_on
from rating.bills.models import Rating
from rating.bills.run.rulebook import fingerprint
from rating.engine.version import current_version

JUMP_POINTS, FAR_POINTS = 10, 20
# With fewer other carriers than this, the state default stands in for them.
LEAST_PEERS = 2


@dataclass
class Candidate:
    """The latest PVU of one scope of one account."""

    account: Account
    span: Span
    previous: Span | None
    # The other filings that decide what it is worth, and the key of the rating that it is priced on.
    others: list[Span]
    rating: int | None
    basis: str = ""
    flags: list[str] = field(default_factory=list)
    requests_left: int = 0
    requests_allowed: int = 0
    open_request: Verification | None = None
    stake: Stake | None = None

    @property
    def filing_key(self) -> int:
        return key_of(self.span.ref)

    @property
    def covers(self) -> str:
        scope = self.span.scope
        return ", ".join(filter(None, (scope.carrier, scope.direction, scope.traffic)))

    @property
    def stake_key(self) -> str:
        others = [(span.scope, span.percent) for span in self.others]
        return fingerprint(self.rating, self.span.scope, others, current_version())

    @property
    def waits_for_price(self) -> bool:
        return self.rating is not None and self.stake is None

    @property
    def at_stake(self) -> Decimal | None:
        """What the filing takes off a month's bill."""
        point = self.stake.one_point if self.stake else None
        return None if point is None else cents(point * self.span.percent)

    def price(self) -> Stake | None:
        """Unsaved. None if its rating was a draft that has been replaced."""
        if rating := Rating.objects.filter(pk=self.rating or 0).first():
            point = stakes.one_point(rating.inputs(), self.others, self.span)
            self.stake = Stake(
                key=self.stake_key, company_id=self.account.company_id, period=rating.period, one_point=point
            )
        return self.stake


def candidates(company: Company, today: date) -> list[Candidate]:
    """With the prices that are stored."""
    found = list(_latest_filings(company, today))
    keys = [each.filing_key for each in found]
    bases = dict(Filing.objects.filter(pk__in=keys).values_list("pk", "basis"))
    stored = {stake.key: stake for stake in Stake.objects.filter(company=company)}
    for each in found:
        each.basis, each.stake = bases[each.filing_key], stored.get(each.stake_key)
    _flag(found, company, today)
    _count_requests(found, company, today)
    return found


def ranked(found: list[Candidate]) -> list[Candidate]:
    """By dollars at stake. Those that cannot be priced come last."""
    return sorted(found, key=lambda c: (c.at_stake is None, -(c.at_stake or ZERO), -len(c.flags), c.account.ban))


def _latest_filings(company: Company, today: date) -> Iterator[Candidate]:
    accounts = with_changes(company.accounts.exclude(end__lt=today).select_related("acna__customer"))
    by_acna = defaultdict(list)
    for filed in last_filed(company, stakes.PVUS, 2):
        # A filing is priced as if it covered the whole month, so its own dates do not matter here.
        span = Span(filed.ref, filed.scope, filed.percent, filed.received, filed.received, None, "")
        by_acna[filed.scope.acna].append(span)
    ratings = stakes.latest_months(accounts)
    for account in (account for account in accounts if account.on(today).voip_rating):
        spans = [*by_acna[account.acna.code], *by_acna[""]]
        for span in stakes.latest_filed(spans, [Factor.PVU]):
            previous = stakes.filed_before(spans, span)
            yield Candidate(account, span, previous, stakes.bearing_with(spans, span), ratings.get(account.pk))


def _flag(found: list[Candidate], company: Company, today: date) -> None:
    by_customer: dict[int, list[Decimal]] = defaultdict(list)
    for each in found:
        by_customer[each.account.acna.customer_id].append(each.span.percent)
    # Each customer counts once, however many scopes it files for.
    figures = sorted((median(percents), customer) for customer, percents in by_customer.items())
    default = state_default(company.state, today)
    for each in found:
        percent, customer = each.span.percent, each.account.acna.customer_id
        if each.previous and abs(percent - each.previous.percent) >= JUMP_POINTS:
            each.flags.append(
                f"{'Jumped' if percent > each.previous.percent else 'Fell'} from {plain(each.previous.percent)}%"
            )
        peers = [figure for figure, other in figures if other != customer]
        usual, whose = (default.default_percent if default else None), "state default of"
        if len(peers) >= LEAST_PEERS:
            usual, whose = median(peers), "others' median of"
        if usual is not None and abs(percent - usual) >= FAR_POINTS:
            each.flags.append(f"Far {'above' if percent > usual else 'below'} the {whose} {plain(usual)}%")
        if not each.basis:
            each.flags.append("No basis stated")


def _count_requests(found: list[Candidate], company: Company, today: date) -> None:
    ours = Verification.objects.filter(company=company, asked_by=Verification.Party.COMPANY)
    this_year = ours.filter(requested__year=today.year).exclude(status=Verification.Status.VOID)
    used = Counter(this_year.values_list("acna__customer", flat=True))
    still_open = defaultdict(list)
    for request in ours.filter(status__in=Verification.OPEN):
        still_open[request.acna_id].append(request)
    allowed = terms_on(company.on(today).tariff, today).verifications_per_year
    for each in found:
        each.requests_allowed, each.requests_left = allowed, max(allowed - used[each.account.acna.customer_id], 0)
        about_it = (r for r in still_open[each.account.acna_id] if r.filing_id in (None, each.filing_key))
        each.open_request = next(about_it, None)


def store_prices(company: Company, progress: Callable[[int, int], None]) -> int:
    """Price the filings that lack it, and drop the prices that none uses. Returns how many were priced."""
    found = candidates(company, company.local_date())
    waiting = [each for each in found if each.waits_for_price]
    for done, each in enumerate(waiting):
        progress(done, len(waiting))
        each.price()
    with transaction.atomic():
        Stake.objects.filter(company=company).delete()
        Stake.objects.bulk_create([each.stake for each in found if each.stake], ignore_conflicts=True)
    return len(waiting)
