"""The look of every figure, and drawing figures to files."""

import gc
import re
import warnings
from collections import UserList
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache

import matplotlib as mpl
import numpy as np
import pandas as pd
import plotnine as p9
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from PIL import Image

from sandlance.figures.base import DPI, Figure
from sandlance.figures.shortcuts import skip_unseen_work

#: Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
BLUE, RED, GREY = COLOURS[0], COLOURS[1], "#777777"
_WIDTH = 7.0
_SYMBOL = re.compile(r"\b([BF](?=_(?:MSY|SPR|0))|σ(?=_R))_(MSY|SPR|0|R)\b")
_FONTS_FOR_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Hiragino Sans", "Yu Gothic", "Meiryo")


def _theme() -> p9.theme:
    return p9.theme_bw(base_size=9) + p9.theme(
        text=p9.element_text(family=_fonts()),
        panel_grid_minor=p9.element_blank(),
        panel_spacing_x=0.025,  # keeps the end labels of neighbouring panels apart
        strip_background=p9.element_rect(fill="#F0F0F0"),
        legend_position="bottom",
        legend_key=p9.element_blank(),
    )


def numbers(breaks: Sequence[float]) -> list[str]:
    """Axis labels: 0.25, 12,000 or 3e+09."""
    return [f"{x:,.0f}" if 1e3 <= abs(x) < 1e9 else f"{x:.4g}" for x in breaks]


def years(limits: tuple[float, float]) -> list[int]:
    """Axis breaks at a few whole years."""
    low, high = limits
    step = next((s for s in (1, 2, 5, 10, 20, 25, 50, 100) if (high - low) / s <= 5.5), 500)
    return [year for year in range(int(low) // step * step, int(high) + 1, step) if year >= low]


def in_order(labels: Iterable[str]) -> pd.Categorical:
    """Labels that keep their order of first appearance in panels and legends."""
    values = list(labels)
    return pd.Categorical(values, categories=list(dict.fromkeys(values)))


def styled(figure: Figure, mark: str = "") -> p9.ggplot:
    """The figure's plot in our theme, but for its own changes, and stamped with `mark`."""
    usual = p9.options.set_option("current_theme", p9.theme())  # every `+` copies the theme
    try:
        plot = figure.plot()
    finally:
        p9.options.set_option("current_theme", usual)
    plot += _theme() + plot.theme + p9.theme(figure_size=(_WIDTH, figure.height))
    if mark:
        stamp = p9.element_text(color=RED, size=8, weight="bold")
        plot += [p9.labs(caption=mark), p9.theme(plot_caption=stamp)]
    return plot


def drawn(figure: Figure, mark: str) -> Image.Image:
    # With math parsing off, a name that holds "$" is drawn as it was typed.
    with warnings.catch_warnings(), mpl.rc_context({"text.parse_math": False}), _no_gc():
        warnings.simplefilter("ignore", p9.exceptions.PlotnineWarning)
        plot = styled(figure, mark)
        plot += p9.theme(dpi=DPI)
        skip_unseen_work(plot)
        page = plot.draw()
        canvas = FigureCanvasAgg(page)
        with mpl.rc_context(plot.theme.rcParams):
            for text in page.findobj(Text):
                _with_symbols(text)
            canvas.draw()  # once, where `plot.save` would draw twice
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def warm_up() -> None:
    """Load the fonts and the parser of symbols, as the first figure otherwise would."""
    parts = [p9.geom_point(p9.aes([0], [0])), p9.labs(x="B_MSY")]
    drawn(Figure("", "data", "", lambda: p9.ggplot() + parts, 1), "")


def _with_symbols(text: Text) -> None:
    """Math text has one font, so a label that may need another is left as it is."""
    words = text.get_text()
    is_plain = all(sign.isascii() or sign in "≤≥–σ" for sign in words)
    if is_plain and _SYMBOL.search(words) and not {"$", "\\"} & set(words):
        text.set(
            text=_SYMBOL.sub(r"$\\mathregular{\1_{\2}}$", words),
            parse_math=True,
            fontfamily=_fonts()[0],
        )


@contextmanager
def _no_gc() -> Iterator[None]:
    """Put off garbage collection, which otherwise takes a fifth of the time to draw a figure."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@cache
def _fonts() -> Sequence[str]:
    """Not a list, which plotnine would deal out one font to a label."""
    installed = set(font_manager.get_font_names())
    return UserList(["DejaVu Sans", *(f for f in _FONTS_FOR_OTHER_SCRIPTS if f in installed)])
