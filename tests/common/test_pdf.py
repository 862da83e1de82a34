from io import BytesIO

import pytest
from pypdf import PdfReader

from common.pdf import MARGIN, Document


def sample(text):
    document = Document(text, footer=text)
    document.text(text)
    document.table(["Name"], [[text], [f"{text} " * 40]], [1])
    return document.render()


def pages(document):
    return [page.extract_text() for page in PdfReader(BytesIO(document.render())).pages]


def test_text_stays_text_and_the_bytes_repeat():
    name = '<b>AT&T Peñasco "Valley"'
    assert PdfReader(BytesIO(sample(name))).pages[0].extract_text().count(name) >= 4
    assert sample(name) == sample(name)


def test_latin_scripts_print_in_an_embedded_font():
    page = PdfReader(BytesIO(sample("Hawaiʻi Kō Łódź Nguyễn Tohono Oʼodham Jose\u0301 東"))).pages[0]
    assert "Hawaiʻi Kō Łódź Nguyễn Tohono Oʼodham José \ufffd" in page.extract_text()
    assert all("/FontFile2" in font["/FontDescriptor"] for font in page["/Resources"]["/Font"].values())


@pytest.mark.parametrize("text", ["Z\n" * 400, "Z " * 9000, "Z" * 9000], ids=["lines", "words", "one word"])
def test_any_text_is_laid_out_whole_and_inside_the_margins(text):
    document = Document("Long")
    document.text(text, "heading")
    document.columns(text, "beside")
    document.table([text, "b"], [[text, "1.00"]], [3, 1], [1], total=[text, "1.00"])
    document.slip.text(text)
    lowest = []
    reader = PdfReader(BytesIO(document.render()))
    found = "".join(
        page.extract_text(visitor_text=lambda words, cm, tm, *_: lowest.append(tm[5]) if "Z" in words else None)
        for page in reader.pages
    )
    assert found.count("Z") == 6 * text.count("Z")
    assert min(lowest) >= MARGIN


def test_no_heading_is_left_at_the_foot_of_a_page():
    for filler in range(28, 42):
        document = Document("Headings")
        for _ in range(filler):
            document.text("filler")
        document.text("Heading", "heading")
        document.text("Subheading", "subheading")
        document.table(["Column"], [["First\nrow\nof\nfive\nlines"], *[["more"]] * 60], [1], total=["Total"])
        texts = pages(document)
        (opening,) = (text for text in texts if "Heading" in text)
        assert "Subheading" in opening and "lines" in opening
        assert all("Column" in text for text in texts if "more" in text)
        assert "more" in texts[-1] and f"Page {len(texts)} of {len(texts)}" in texts[-1]


def test_a_wide_figure_stays_on_one_line():
    document = Document("Figures")
    document.table((), [["Total", "$123,456,789,012.34"]], [9, 1], [1])
    assert "$123,456,789,012.34" in pages(document)[0]
