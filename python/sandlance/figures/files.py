"""Drawing figures to files. The plotting library is imported only if there is one to draw."""

import shutil
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from sandlance.figures.base import DPI, Figure

#: The entry `figures` of run.json.
Records = dict[str, dict[str, str]]


def save_figures(
    figures: Iterable[Figure], run: Path, mark: str = "", wait: Callable[[], object] | None = None
) -> Records:
    """Draw figures into a new folder `run`/figures, stamped with `mark`, and return their records.

    Another process may be drawing some of the same. `wait` then returns when it has ended.
    """
    planned = list(figures)
    draw_unclaimed(planned, run, mark)
    if wait is not None:
        wait()
        for path in run.glob("figures/*.png"):
            if not path.stat().st_size:  # it failed there, and will say why here
                path.unlink()
        draw_unclaimed(planned, run, mark)
    records = {}
    for figure in planned:
        records[figure.name] = {"topic": figure.topic, "caption": figure.caption}
        if figure.also:
            records[figure.also] = records[figure.name] | {"same_as": figure.name}
            shutil.copyfile(*(run / "figures" / f"{x}.png" for x in (figure.name, figure.also)))
    return records


def draw_unclaimed(figures: Iterable[Figure], run: Path, mark: str) -> None:
    """Whoever makes a figure's file draws it. The tallest go first, so that all end together."""
    (run / "figures").mkdir(exist_ok=True)
    writes = []
    with ThreadPoolExecutor(1) as writer:  # each image is compressed while the next is drawn
        for figure in sorted(figures, key=lambda each: -each.height):
            from sandlance.figures.style import drawn

            path = run / "figures" / f"{figure.name}.png"
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                continue
            try:
                image = drawn(figure, mark)
            except BaseException:
                path.unlink()
                raise
            writes.append(writer.submit(image.save, path, dpi=(DPI, DPI), compress_level=3))
    for write in writes:
        write.result()
