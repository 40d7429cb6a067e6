"""The look of every figure, and drawing figures to files."""

import gc
import io
import shutil
import warnings
from collections import UserList
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import matplotlib as mpl
import pandas as pd
import plotnine as p9
from matplotlib import font_manager
from PIL import Image

from sandlance.figures.base import Figure

#: Okabe and Ito's colours, which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
BLUE, RED, GREY = COLOURS[0], COLOURS[1], "#777777"
_WIDTH, _DPI = 7.0, 240
_FONTS_FOR_OTHER_SCRIPTS = ("Noto Sans CJK JP", "Hiragino Sans", "Yu Gothic", "Meiryo")


def theme() -> p9.theme:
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


def save_figures(figures: Iterable[Figure], run: Path, mark: str = "") -> dict[str, dict[str, str]]:
    """Draw figures into `run`/figures, each stamped with `mark`, and return their records."""
    records, writes = {}, []
    (run / "figures").mkdir(exist_ok=True)
    # Each image is compressed while the next is drawn.
    with ThreadPoolExecutor(1) as writer:
        for figure in figures:
            path = run / "figures" / f"{figure.name}.png"
            writes.append(writer.submit(_drawn(figure, mark).save, path, dpi=(_DPI, _DPI)))
            records[figure.name] = {"topic": figure.topic, "caption": figure.caption}
            if figure.also:
                records[figure.also] = records[figure.name] | {"same_as": figure.name}
    for write in writes:
        write.result()
    for name, record in records.items():
        if "same_as" in record:
            shutil.copyfile(
                *(run / "figures" / f"{each}.png" for each in (record["same_as"], name))
            )
    return records


def _drawn(figure: Figure, mark: str) -> Image.Image:
    pixels = io.BytesIO()
    # With math parsing off, a name that holds "$" is drawn as it was typed.
    with warnings.catch_warnings(), mpl.rc_context({"text.parse_math": False}), _no_gc():
        warnings.simplefilter("ignore", p9.exceptions.PlotnineWarning)
        plot = figure.plot() + p9.theme(figure_size=(_WIDTH, figure.height), dpi=_DPI)
        if mark:
            stamp = p9.element_text(color=RED, size=8, weight="bold")
            plot = plot + p9.labs(caption=mark) + p9.theme(plot_caption=stamp)
        plot.save(pixels, format="tiff", verbose=False, limitsize=False)  # not compressed
    return Image.open(pixels).convert("RGB")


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
