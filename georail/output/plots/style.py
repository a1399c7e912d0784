"""The look of every plot. Nothing here touches pyplot or leaves matplotlib's settings changed."""

import functools
import importlib.util
from pathlib import Path
from typing import IO, Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from georail.provenance import PathArg

INK = "#1d2733"
MUTED = "#5b6675"
RULE = "#dfe3e8"
# Okabe and Ito's color-blind-safe set, without its yellow.
SERIES_COLORS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
STATE_COLORS = {
    "none": "#8fc1e3",
    "slight": "#e9b020",
    "moderate": "#e8701f",
    "extensive": "#b3203c",
    "complete": "#2d0b45",
}

_KOREAN_FONT = "Nanum Gothic (georail)"
# For scripts that neither DejaVu Sans nor Nanum Gothic has: as installed on Linux, Windows and macOS.
_SYSTEM_FONTS = (
    *("Noto Sans CJK JP", "Noto Sans Devanagari", "Noto Sans Thai"),
    *("Yu Gothic", "Microsoft YaHei", "Nirmala UI", "Leelawadee UI"),
    *("Hiragino Sans", "Arial Unicode MS"),
)


def new_figure(width_in: float = 7.0, height_in: float = 4.0) -> Figure:
    """An empty figure. Add axes with `figure.subplots()`; `save_figure` gives them the house style."""
    return Figure(figsize=(width_in, height_in), layout="constrained", facecolor="white")


def save_figure(figure: Figure, path: PathArg | IO[bytes], *, file_format: str | None = None, dpi: int = 150) -> None:
    """Style a figure and write it, as PNG or as the path's extension says."""
    for axes in figure.axes:
        _style_axes(axes)
    for text in figure.findobj(Text):
        _style_text(text)
    is_svg = file_format == "svg" or str(path).endswith(".svg")
    with mpl.rc_context(_settings()):
        figure.savefig(path, format=file_format, dpi=dpi, metadata={"Date": None} if is_svg else None)


@functools.cache
def font_families() -> list[str]:
    """Fonts in the order tried for each character. The Korean one is installed with georail."""
    # The package is only looked up: importing it would change the user's own matplotlib settings.
    package = importlib.util.find_spec("koreanize_matplotlib")
    if package and package.origin:
        folder = Path(package.origin).parent / "fonts"
        font_manager.fontManager.ttflist += [
            font_manager.FontEntry(str(folder / file), name=_KOREAN_FONT, weight=weight, size="scalable")
            for file, weight in (("NanumGothic.ttf", 400), ("NanumGothicBold.ttf", 700))
        ]
    installed = set(font_manager.get_font_names())
    return ["DejaVu Sans", *(name for name in (_KOREAN_FONT, *_SYSTEM_FONTS) if name in installed)]


def can_draw(text: str) -> bool:
    """Whether the fonts have every letter, so that none would be a box."""
    return all(any(_font(family).get_char_index(ord(letter)) for family in font_families()) for letter in text)


def _font(family: str) -> FT2Font:
    return font_manager.get_font(font_manager.findfont(font_manager.FontProperties(family=[family])))


def _settings() -> Any:
    return {"font.family": font_families(), "text.usetex": False, "svg.hashsalt": "georail"}


def _style_axes(axes: Axes) -> None:
    if not axes.axison:
        return
    for side, spine in axes.spines.items():
        spine.set(color=MUTED, visible=spine.get_visible() and side not in ("top", "right"))
    axes.tick_params(which="both", color=MUTED, labelcolor=INK, labelsize=9)
    axes.grid(color=RULE, linewidth=0.7)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.get_ticklabels()  # Fills in the labels, which may be names.


def _style_text(text: Text) -> None:
    """A name with dollar signs stays a name. Only matplotlib's own logarithmic ticks are typeset."""
    text.set_fontfamily(font_families())
    text.set_usetex(False)
    if text.get_text() and not text.get_text().startswith(r"$\mathdefault"):
        text.set_parse_math(False)
