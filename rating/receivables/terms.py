"""Which tariff's payment terms apply to an account, and when."""

from copy import copy
from datetime import date

from common.changes.dated import with_changes
from factors.carriers.models import Account
from factors.tariffs.models import Tariff
from factors.tariffs.queries import term_history
from factors.tariffs.terms import TermHistory


def tariff_on(account: Account, day: date) -> Tariff:
    return account.company.on(day).tariff


class PaymentTerms:
    """A bill stays under the tariff of its own date, whatever tariff the company adopts later."""

    def __init__(self, account: Account) -> None:
        # Copies, so that the caller's records do not keep timelines which a later edit would outdate.
        company, account = copy(account.company), copy(account)
        with_changes([company, account])
        self._services = account.timeline().of(lambda state: state.service)
        self._tariffs = company.timeline().of(lambda state: state.tariff)
        self._histories = {tariff.pk: term_history(tariff) for tariff in self._tariffs.values}

    def of_bill(self, bill_date: date) -> TermHistory:
        return self._histories[self._tariffs.on(bill_date).pk]

    def excuses_open_claims(self, bill_date: date) -> bool:
        return self.of_bill(bill_date).on(date.max).excuses_open_claims(self._services.on(bill_date))

    @property
    def ever_excuses(self) -> bool:
        return any(map(self.excuses_open_claims, (date.min, *self._services.days, *self._tariffs.days)))

    @property
    def has_monthly_charge(self) -> bool:
        return any(terms.late_percent for history in self._histories.values() for _, terms in history.steps)

    @property
    def has_daily_charge(self) -> bool:
        steps = (step for history in self._histories.values() for step in history.steps)
        return any(terms.late_charge_daily_factor for _, terms in steps)
