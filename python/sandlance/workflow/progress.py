"""What a command shows while it works."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, TaskProgressColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bar

from sandlance.engines.base import Progress
from sandlance.workflow.fit.sampling import Watcher


def unwatched(stage: str) -> None:
    """A watcher that shows nothing."""


def tell_inputs(lines: Iterable[str], quiet: bool) -> None:
    """Say on standard error what was read, while a misreading can still be stopped."""
    for line in () if quiet else lines:
        print(line, file=sys.stderr)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Watcher]:
    """Show each stage on standard error: as a bar on a terminal, and as a line anywhere else."""
    if quiet:
        yield unwatched
        return
    console = Console(stderr=True, markup=False, highlight=False)
    if not console.is_terminal:
        yield lambda stage: console.print(f"{stage}...")
        return
    text = TextColumn("{task.description}", markup=False)
    columns = (text, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Bar(*columns, console=console, transient=True, redirect_stdout=False) as bar:

        def watch(stage: str) -> Progress:
            for finished in bar.task_ids:
                bar.remove_task(finished)
            task = bar.add_task(stage, total=None)
            return lambda share: bar.update(task, total=1, completed=share)

        yield watch
