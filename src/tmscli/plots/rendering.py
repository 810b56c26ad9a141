"""Turning a figure into the bytes of PNG, SVG or PDF files, with no display."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.image import AxesImage
from matplotlib.text import Text

from tmscli.errors import TmscliError, listing, warn
from tmscli.plots import fitting
from tmscli.plots.kinds import Kind
from tmscli.plots.layout import Layout
from tmscli.plots.sheet import Sheet
from tmscli.plots.style import PRINT_DPI, STYLE, sized_style
from tmscli.tables.shapes import refusing_damage
from tmscli.tables.table import Table

NO_DATE: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
MOST_PIXELS = 200_000_000  # a page takes 4 bytes for each


def render(kind: Kind, table: Table, format: str, layout: Layout | None = None) -> list[bytes]:
    """The figure's files: one ``pdf`` of all its pages, or a ``png`` or ``svg`` for each."""
    with drawn(kind, table, layout or Layout()) as sheet:
        return list(encode(sheet, format))


@contextmanager
def drawn(kind: Kind, table: Table, layout: Layout) -> Iterator[Sheet]:
    """The figure's pages, in our style whatever the user's matplotlibrc says."""
    style = STYLE | sized_style(layout.size)
    with matplotlib.style.context(["default", style]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        sheet = Sheet(kind.title, layout)
        with refusing_damage("the table", f"what the figure {kind.name} is drawn from"):
            kind.draw(sheet, table)
            yield sheet


def encode(
    sheet: Sheet, format: str, advance: Callable[[float], None] = lambda pages: None
) -> Iterator[bytes]:
    """The files of a sheet that is being ``drawn``."""
    dpi = sheet.layout.dpi or (PRINT_DPI if sheet.layout.size else STYLE["savefig.dpi"])
    if sheet.layout.dpi and format != "png" and not _has_pixels(sheet):
        raise TmscliError(f"as {format.upper()}, this figure is sharp at any size; drop --dpi")
    data = io.BytesIO()
    if format == "pdf":
        from matplotlib.backends.backend_pdf import PdfPages

        with PdfPages(data, metadata=NO_DATE[format]) as pdf:
            for figure in _finished(sheet, format, dpi):
                pdf.savefig(figure, dpi=dpi)
                advance(1)
        yield data.getvalue()
        return
    for figure in _finished(sheet, format, dpi):
        if format == "png":  # Matplotlib would round the size down to whole pixels
            figure.set_size_inches(*((figure.get_size_inches() * dpi).round() + 1e-6) / dpi)
        figure.savefig(data := io.BytesIO(), format=format, dpi=dpi, metadata=NO_DATE.get(format))
        advance(1)
        yield data.getvalue()


def _finished(sheet: Sheet, format: str, dpi: int) -> Iterator[Figure]:
    """Each page, laid out. The sheet lets go of it, so that many pages take little memory."""
    title = sheet.title if sheet.layout.title is None else sheet.layout.title
    count = len(sheet.pages)
    for number in range(1, count + 1):
        page = sheet.pages.pop(0)
        wide, high = page.figure.get_size_inches()
        if wide * high * dpi**2 > MOST_PIXELS:
            raise TmscliError(
                f"{wide:.3g} by {high:.3g} inches at {dpi} dpi is too many pixels; "
                "give a lower --dpi or a smaller --size"
            )
        numbered = f"{title} ({number} of {count})" if title and count > 1 else title
        if not fitting.fit(sheet, page, numbered):
            warn("the labels do not all fit on the page; give a larger --size")
        if format != "svg":  # whose reader brings the fonts
            _warn_of_missing_letters(page.figure)
        yield page.figure
        if sheet.pages:
            page.figure.clear()


def _warn_of_missing_letters(figure: Figure) -> None:
    letters = {letter for text in figure.findobj(Text) for letter in text.get_text()}
    font = get_font(findfont(FontProperties()))
    if missing := sorted(c for c in letters - {"\n"} if not font.get_char_index(ord(c))):
        warn(f"the figure's font lacks {listing(missing)}; write an .svg, or use other names")


def _has_pixels(sheet: Sheet) -> bool:
    return any(
        page.figure.findobj(lambda part: isinstance(part, AxesImage) or part.get_rasterized())
        for page in sheet.pages
    )
