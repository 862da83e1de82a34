import io

from pypdf import PdfReader


def text_of(letter):
    """On one line."""
    pages = PdfReader(io.BytesIO(letter.pdf)).pages
    return " ".join(word for page in pages for word in page.extract_text().split())
