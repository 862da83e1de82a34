"""A carrier's auditor, who has only the text of the PDF."""

import re
from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

from tests.rating.bills.documents.helpers import pages, words

MONEY = r"-?\$[\d,]+\.\d\d"
DATES = r"[A-Z][a-z]{2} \d+(?:–\d+)?"
RESULT = rf"(?P<quantity>-?\$?[\d,]+\.\d+) (?P<rate>[\d.]+%?) (?P<amount>{MONEY})$"
USAGE = re.compile(rf" {DATES} (?P<terms>[\d,]+\.\d{{4}} \S+ \S+) {RESULT}")
CIRCUIT = re.compile(rf" {DATES} (?P<terms>\d+ \d+/30 \S+ \S+ \S+) {RESULT}")
OTHER = re.compile(rf" \d{{4}} – – {RESULT}")
CORRECTION = re.compile(rf"^[A-Z][a-z]+ \d{{4}} .* ({MONEY}) ({MONEY}) ({MONEY})$")


def number(text):
    """A dash stands for a figure that does not apply."""
    figure = Fraction(1) if text == "–" else Fraction(re.sub(r"[$,%]", "", text))
    return figure / 100 if text.endswith("%") else figure


def cents(value):
    return Fraction((Decimal(value.numerator) / value.denominator).quantize(Decimal("0.01"), ROUND_HALF_UP))


def recomputed(line):
    """The amount of a priced line or a correction, worked out from its other figures. None for any other text."""
    if found := USAGE.search(line) or CIRCUIT.search(line) or OTHER.search(line):
        amount = cents(number(found["quantity"]) * number(found["rate"]))
        if terms := found.groupdict().get("terms"):
            product = Fraction(1)
            for term in terms.split():
                product *= number(term)
            assert abs(product - number(found["quantity"])) <= Fraction(1, 20_000), line
    elif found := CORRECTION.search(line):
        amount = number(found[2]) - number(found[1])
    else:
        return None
    assert amount == number(line.split()[-1]), line
    return amount


def audited(detail):
    """Each section's total, and how many lines were worked out. Every amount that is printed must be accounted for."""
    subtotal = office = section = count = 0
    totals = {}
    for line in (words(line) for page in detail for line in page.splitlines()):
        if (amount := recomputed(line)) is not None:
            subtotal, office, section, count = subtotal + amount, office + amount, section + amount, count + 1
        elif re.search(rf"{MONEY}$", line):
            printed = number(line.split()[-1])
            if line.startswith("Subtotal"):
                assert printed == subtotal, line
                subtotal = 0
            elif line.startswith("Total, end office"):
                assert printed == office, line
                office = 0
            else:
                assert line.startswith("Total ") and printed == section, line
                totals[line.split()[1]] = section
                subtotal = office = section = 0
    assert section == 0
    return totals, count


def test_every_line_and_total_follows_from_the_printed_figures(bill):
    face, _, *detail = pages(bill)
    totals, count = audited(detail)
    # Switching: 9,000 x 0.002, 7,000 x 0.01 and 14,000 x 0.008. Transport, over 10 miles at 40% and then 62.5%:
    # 24,000 and 18,750 x 0.00002, and 56,000 and 43,750 x 0.0000333.
    usage = ["18.00", "70.00", "112.00", "0.48", "0.38", "1.86", "1.46"]
    # Two circuits for 10 days and then a month: 0.2 and 0.6 x 100, and 0.4667 and 1.4 x 125.77.
    circuits = ["20.00", "60.00", "58.70", "176.08"]
    # 2% of the intrastate 185.32, 58.70 and 176.08.
    taxes = ["3.71", "1.17", "3.52"]
    expected = {"usage": usage, "facilities": circuits, "other": ["-2"], "local": taxes, "corrections": ["0.50"]}
    assert totals == {name: sum(map(Fraction, amounts)) for name, amounts in expected.items()}
    assert count == sum(map(len, expected.values()))

    def stated(name):
        return number(re.search(rf"{name} ({MONEY})", words(face))[1])

    assert stated("Current charges") == sum(totals.values())
    carried = sum(map(stated, ("Previous balance", "Payments", "Adjustments", "Late charge")))
    assert {number(due) for due in re.findall(rf"Total due ({MONEY})", words(face))} == {carried + sum(totals.values())}
    *rows, last = ([*map(number, row.split())] for row in re.findall(rf"^\w+((?: {MONEY}){{5}})$", face, re.MULTILINE))
    assert [sum(column) for column in zip(*rows, strict=True)] == last
    assert all(sum(row[:-1]) == row[-1] for row in (*rows, last))
    assert last == [
        totals["usage"],
        totals["facilities"],
        totals["other"] + totals["local"],
        totals["corrections"],
        stated("Current charges"),
    ]
