from concurrent.futures import ThreadPoolExecutor
from io import BytesIO

import pytest
from pypdf import PdfReader
from reportlab.pdfbase.pdfmetrics import stringWidth

from labcal.core import pdf


def pages_of(data):
    return [page.extract_text() for page in PdfReader(BytesIO(data)).pages]


def test_the_signs_of_metrology_are_drawn_as_they_are():
    (page,) = pages_of(pdf.build([pdf.para("Ω µ μ ν Δ ñ ± ≤ √ ∞ −")], title="t"))
    assert "Ω µ μ ν Δ ñ ± ≤ √ ∞ −" in page


@pytest.mark.parametrize(
    ("given", "shown"),
    [
        ("中", "[U+4E2D]"),
        ("20 ℃", "20 °C"),
        ("n\u0303", "ñ"),
        ("a\tb\r\nc", "a b\nc"),
        ("\x00\u202e", "[U+0000][U+202E]"),
    ],
)
def test_a_missing_glyph_is_replaced_by_something_readable(given, shown):
    assert pdf.printable(given) == shown


def test_markup_in_text_stays_text():
    text = '<b>a</b> & <img src="x"/>'
    story = [pdf.para(text), pdf.rich("<b>{name}</b>", name=text), pdf.table([[text]], [1]), pdf.facts([("k", text)])]
    assert pages_of(pdf.build(story, title="t"))[0].count(text) == 4


def test_every_page_knows_the_total_and_repeats_the_header():
    pages = pages_of(pdf.build([pdf.table([["Heading"], *[[n] for n in range(120)]], [1])], title="t"))
    assert len(pages) == 3
    for number, page in enumerate(pages, 1):
        assert f"Page {number} of 3" in page
        assert "Heading" in page


def test_wrapping_loses_nothing_and_never_runs_over():
    text = "short " + "W" * 90 + " and some more words after it"
    lines = pdf.wrap(text, 80)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert max(stringWidth(line, pdf.REGULAR, 9) for line in lines) <= 80


def test_a_cell_taller_than_a_page_continues_on_the_next():
    text = "\n".join(f"line{n}." for n in range(200))
    for flowable in (pdf.facts([("Notes", text)]), pdf.table([["a", "b"], ["Notes", text]], [1, 3])):
        printed = "".join(pages_of(pdf.build([flowable], title="t")))
        assert all(f"line{n}." in printed for n in range(200))


def test_digits_share_one_width():
    assert len({stringWidth(digit, pdf.REGULAR, 9) for digit in "0123456789"}) == 1


def test_threads_that_render_at_once_embed_the_same_font():
    def embedded_font(_):
        page = PdfReader(BytesIO(pdf.build([pdf.para("Ωµν")], title="t"))).pages[0]
        fonts = page["/Resources"]["/Font"]
        return [fonts[name]["/FontDescriptor"]["/FontFile2"].get_data() for name in fonts]

    with ThreadPoolExecutor(4) as pool:
        assert all(font == embedded_font(0) for font in pool.map(embedded_font, range(12)))
