from io import BytesIO

from pypdf import PdfReader

from common.pdf import Document


def sample(text):
    document = Document(text, footer=text)
    document.text(text)
    document.table(["Name"], [[text], [f"{text} " * 40]], [1])
    return document.render()


def test_text_stays_text_and_the_bytes_repeat():
    name = '<b>AT&T Peñasco "Valley"'
    assert PdfReader(BytesIO(sample(name))).pages[0].extract_text().count(name) >= 4
    assert sample(name) == sample(name)
