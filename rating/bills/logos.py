"""The logo on a company's invoices."""

from io import BytesIO
from typing import IO

from common.models import Actor
from common.refusals import Refusal
from factors.carriers.models import Company
from rating.bills.models import Logo

MOST_BYTES, MOST_PIXELS = 5_000_000, 16_000_000
# Sharp at the size that it is printed, and small, as every PDF holds a copy.
_KEPT_SIZE = (720, 160)


def _as_png(content: bytes, name: str) -> bytes:
    from PIL import Image, ImageOps

    out = BytesIO()
    try:
        with Image.open(BytesIO(content), formats=("PNG", "JPEG")) as image:
            if image.width * image.height > MOST_PIXELS:
                raise Image.DecompressionBombError
            upright = ImageOps.exif_transpose(image).convert("RGBA")
    except Image.DecompressionBombError:
        raise Refusal(f"{name} has over {MOST_PIXELS:,} pixels. Save a smaller copy.") from None
    except (OSError, ValueError, SyntaxError):
        raise Refusal(f"{name} is not a PNG or JPEG picture, or it is damaged.") from None
    upright.thumbnail(_KEPT_SIZE)
    upright.save(out, "PNG", optimize=True)
    return out.getvalue()


def set_logo(company: Company, file: IO[bytes], name: str, actor: Actor) -> Logo:
    """For drafts and later invoices. An issued invoice keeps the logo that it had."""
    content = file.read(MOST_BYTES + 1)
    if len(content) > MOST_BYTES:
        raise Refusal(f"{name} is over {MOST_BYTES // 1_000_000} MB. Save a smaller copy.")
    return Logo.objects.create(company=company, image=_as_png(content, name), actor=actor)


def remove_logo(company: Company, actor: Actor) -> None:
    Logo.objects.create(company=company, image=b"", actor=actor)
