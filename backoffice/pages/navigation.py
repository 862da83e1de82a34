"""The sidebar, arranged by the work. A page shows only to those who may open it."""

from typing import NamedTuple

from django.http import HttpRequest
from django.urls import reverse


class Link(NamedTuple):
    title: str
    url_name: str
    permission: str = ""
    args: tuple[str, ...] = ()


def _list(title: str, model: str) -> Link:
    app, name = model.split(".")
    return Link(title, f"admin:{app}_{name}_changelist", f"{app}.view_{name}")


GROUPS: dict[str, list[Link]] = {
    "": [
        Link("Today", "admin:index"),
        Link("Monthly close", "close", "bills.view_invoice"),
        _list("Customers", "carriers.customer"),
        _list("Approvals", "approvals.approval"),
        Link("Reports", "admin:reports"),
    ],
    "Usage": [
        _list("Call files (CDRs)", "usage.usagefile"),
        _list("Held usage (unbilled)", "bills.held"),
        _list("Write-offs", "usage.writeoff"),
        _list("Trunk maps", "usage.trunkmap"),
        _list("Layouts", "usage.layout"),
        _list("Area codes", "usage.areacode"),
    ],
    "CABS bills": [
        _list("Invoices", "bills.invoice"),
        _list("Invoice emails", "deliveries.delivery"),
        _list("Facilities", "charges.facility"),
        _list("One-time charges", "charges.onetimecharge"),
        _list("Other charges and credits", "charges.othercharge"),
        _list("Discounts", "charges.discount"),
        _list("Waivers", "bills.waiver"),
    ],
    "Receivables": [
        Link("Balances", "admin:receivables_entry_balances", "receivables.view_entry"),
        Link("Record a remittance", "remittance", "receivables.enter_payment"),
        _list("Remittances", "receivables.remittance"),
        _list("Ledger", "receivables.entry"),
        Link("Past-due reminders", "admin:receivables_reminder_due", "receivables.view_reminder"),
        _list("Notices", "receivables.notice"),
        _list("Disputes", "disputes.dispute"),
        _list("Letters", "letters.letter"),
        _list("Closed journals", "receivables.journalclose"),
        _list("General ledger codes", "receivables.glcode"),
    ],
    "Factors": [
        Link("Quarterly board", "admin:filings_filing_board", "filings.view_filing"),
        _list("Filings", "filings.filing"),
        _list("Imposed factors", "filings.imposedfactor"),
        Link("Traffic study", "admin:report", "studies.view_whatif", ("traffic-study",)),
        _list("What if", "studies.whatif"),
        _list("Filing reminders", "desk.reminder"),
        _list("VoIP statistics", "filings.voipstatistic"),
    ],
    "Audits": [
        Link("Audit queue", "admin:verifications_verification_queue", "piu.view_audit"),
        Link("PVUs to verify", "admin:reviews_stake_ranking", "verifications.view_verification"),
        _list("PVU verifications", "verifications.verification"),
        _list("PIU data requests", "piu.datarequest"),
        _list("PIU audits", "piu.audit"),
        _list("Evidence", "evidence.evidence"),
        _list("Worksheets", "worksheets.worksheet"),
    ],
    "Set-up": [
        Link("Get started", "setup", "carriers.add_company"),
        Link("Parallel run", "admin:parallel_otherbillline_compare", "parallel.view_otherbillline"),
        Link("Set-up tables", "admin:tables"),
        _list("Tariffs", "tariffs.tariff"),
        _list("Rates", "rates.rate"),
        Link("Change many rates", "admin:rates_rate_change_many", "rates.view_rate"),
        _list("Companies (LECs)", "carriers.company"),
        _list("End offices and tandems", "carriers.office"),
        _list("Accounts", "carriers.account"),
        _list("ACNAs", "carriers.acna"),
        _list("CICs and OCNs", "carriers.carriercode"),
        _list("Local taxes", "charges.localtax"),
        _list("Approval policies", "approvals.policy"),
    ],
    "System": [
        _list("Jobs", "jobs.job"),
        _list("Schedules", "schedules.schedule"),
        _list("Emailed reports", "schedules.subscription"),
        _list("API tokens", "api.token"),
        _list("Download log", "files.download"),
        _list("Users", "auth.user"),
    ],
}


def sidebar(request: HttpRequest) -> list[dict[str, object]]:
    may = request.user.has_perm
    groups = {
        title: [
            (link.title, reverse(link.url_name, args=link.args))
            for link in links
            if not link.permission or may(link.permission)
        ]
        for title, links in GROUPS.items()
    }
    home = reverse("admin:index")
    within = [
        url
        for links in groups.values()
        for _, url in links
        if request.path.startswith(url) and (url != home or request.path == home)
    ]
    here = max(within, key=len, default="")
    return [
        {"title": title, "links": links, "here": here, "open": any(url == here for _, url in links)}
        for title, links in groups.items()
        if links
    ]
