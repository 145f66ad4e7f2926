"""QR codes, drawn as one path."""

from itertools import groupby

from reportlab.graphics.barcode.qrencoder import QRCode, QRErrorCorrectLevel
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable

_QUIET_ZONE = 4  # modules of white that a reader needs on each side
# Every mask decodes. Scoring all eight takes longer than laying out a page, and gains little on an address.
_MASK = 2


def modules(text: str) -> list[list[bool]]:
    code = QRCode(None, QRErrorCorrectLevel.M)
    code.addData(text)
    code.version = code.calculate_version()
    code.makeImpl(False, _MASK)
    return [[bool(module) for module in row] for row in code.modules]


def draw_qr(canvas: Canvas, text: str, x: float, y: float, size: float) -> None:
    """A square of side `size`, white border included, with its lower left corner at (x, y)."""
    rows = modules(text)
    side = len(rows) + 2 * _QUIET_ZONE
    runs = []
    for line, row in enumerate(rows, _QUIET_ZONE):
        column = _QUIET_ZONE
        for dark, run in groupby(row):
            length = len(list(run))
            if dark:
                runs.append(f"{column} {side - line - 1} {length} 1 re")
            column += length
    canvas.saveState()
    canvas.transform(size / side, 0, 0, size / side, x, y)
    canvas.addLiteral(f"1 g 0 0 {side} {side} re f 0 g {' '.join(runs)} f")
    canvas.restoreState()


class QrCode(Flowable):
    def __init__(self, text: str, size: float) -> None:
        super().__init__()
        self.text, self.width, self.height = text, size, size

    def draw(self) -> None:
        draw_qr(self.canv, self.text, 0, 0, self.width)
