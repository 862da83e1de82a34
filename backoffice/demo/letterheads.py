"""What the demo's invoices show besides charges. The bank, the phone numbers and the LATAs are made up."""

from io import BytesIO

from PIL import Image, ImageDraw

from backoffice.demo.setup import MADE_UP, PLACES
from factors.carriers.models import Company
from rating.bills.logos import set_logo


def _logo() -> BytesIO:
    """Two lines that meet at a point."""
    picture, out = Image.new("RGBA", (960, 320)), BytesIO()
    pen = ImageDraw.Draw(picture)
    pen.rounded_rectangle((0, 125, 480, 195), 35, fill="#1e3a5f")
    pen.rounded_rectangle((480, 125, 959, 195), 35, fill="#e69f00")
    pen.ellipse((340, 20, 620, 300), fill="white", outline="#1e3a5f", width=60)
    picture.save(out, "PNG")
    out.seek(0)
    return out


def add_letterheads() -> None:
    for number, company in enumerate(Company.objects.all(), 1):
        company.phone = f"({PLACES[company.ocn].area_codes[0]}) 555-0100"
        company.remit_to = (
            f"{company.name}\nPO Box {company.ocn}, Sampletown, {company.state}\n"
            f"ACH: Example Bank\nRouting 000000000\nAccount 0000{company.ocn}"
        )
        company.store(None, MADE_UP)
        set_logo(company, _logo(), "logo.png", None)
        for office in company.offices.all():
            office.lata = f"99{number}"
            office.store(None, MADE_UP)
        for account in company.accounts.all():
            account.contact_name = "Access Billing"
            account.store(None, MADE_UP)
