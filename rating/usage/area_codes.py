"""The area codes that a new installation starts with, derived from libphonenumber's place names."""

import re
from collections import Counter, defaultdict
from datetime import date

from django.db import transaction

from factors.carriers.models import STATES
from rating.usage.models import ABROAD, AreaCode

_NAMES = (
    "Alaska,Alabama,Arkansas,American Samoa,Arizona,California,Colorado,Connecticut,Washington D.C.,Delaware,Florida,"
    "Georgia,Guam,Hawaii,Iowa,Idaho,Illinois,Indiana,Kansas,Kentucky,Louisiana,Massachusetts,Maryland,Maine,Michigan,"
    "Minnesota,Missouri,Northern Mariana Islands,Mississippi,Montana,North Carolina,North Dakota,Nebraska,"
    "New Hampshire,New Jersey,New Mexico,Nevada,New York,Ohio,Oklahoma,Oregon,Pennsylvania,Puerto Rico,Rhode Island,"
    "South Carolina,South Dakota,Tennessee,Texas,Utah,Virginia,Virgin Islands,Vermont,Washington State,Wisconsin,"
    "West Virginia,Wyoming"
)
STATE_NAMED = dict(zip(_NAMES.split(","), STATES, strict=True))
TERRITORIES = {"AS", "GU", "MP", "PR", "VI"}
# A report of NANPA's from before this does not change a shipped code.
SHIPPED_AS_OF = date(2025, 11, 1)
# Overlays in service by November 2025 for which libphonenumber names no place.
_NEWER = {"357": "CA", "436": "OH", "457": "LA", "621": "TX", "624": "NY", "679": "MI", "729": "TN", "837": "CA"}
_NEWER |= {"861": "IL", "924": "MN"}


def _derive() -> dict[str, str]:
    import phonenumbers
    from phonenumbers.geodata import GEOCODE_DATA

    votes: defaultdict[str, Counter[str]] = defaultdict(Counter)
    for prefix, names in GEOCODE_DATA.items():
        if prefix[0] == "1":
            # A place is free text: "Texas", or "San Antonio, TX".
            name = names.get("en", "")
            state = STATE_NAMED.get(name) or name.rpartition(", ")[2]
            if state in STATES:
                votes[prefix[1:4]][state] += 1
    places = {code: states.most_common(1)[0][0] for code, states in votes.items()}
    for region in set(phonenumbers.region_codes_for_country_code(1)) - {"US"}:
        # The territories are regions of their own, as are Canada and the Caribbean countries.
        places |= dict.fromkeys(_codes_of(region) - places.keys(), region if region in TERRITORIES else ABROAD)
    return _NEWER | places


def _codes_of(region: str) -> set[str]:
    from phonenumbers import PhoneMetadata

    metadata = PhoneMetadata.metadata_for_region(region)
    assert metadata and metadata.fixed_line
    pattern = re.compile(metadata.leading_digits or metadata.fixed_line.national_number_pattern or "")
    return {str(code) for code in range(200, 1000) if pattern.match(f"{code}2345678")}


@transaction.atomic
def install() -> None:
    if AreaCode.objects.exists():
        return
    codes = AreaCode._base_manager.bulk_create(AreaCode(code=code, place=place) for code, place in _derive().items())
    AreaCode.history.bulk_history_create(codes, default_change_reason="Shipped with Meetpoint")
