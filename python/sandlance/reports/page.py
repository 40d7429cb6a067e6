"""A report as it is being written."""

import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from typing import Any

import pandas as pd
from IPython.display import publish_display_data

from sandlance.errors import InputError
from sandlance.reports import markup
from sandlance.reports.markup import Markdown, bullets, listing, text
from sandlance.results.run import Run, load, with_medians
from sandlance.results.summary import in_percent, percent_label


class Page:
    """A run, and the figures and tables of it that have been shown so far.

    Attributes:
        whole: The folder that is reported on.
        trials: The same if it is a folder of trials, or else those that `assess` left in it.
        run: The run whose results are shown. For trials that is the base case, if it was fitted.
        labels: Words and units for the names in the run's tables.
    """

    def __init__(self, whole: Run, publish: Callable[[str], None] | None = None) -> None:
        """`publish` takes each piece of Markdown. By default it becomes the output of a cell."""
        self.whole, self._publish = whole, publish or _display
        self.trials = whole if whole.info["kind"] == "trials" else _own_trials(whole)
        self.run = self.fitted_trials().get("base", whole) if self.trials is whole else whole
        self.info = self.run.info
        self.config = read_config(self.run)
        self.about: dict[str, Any] = self.config.get("about", {})
        priors = self.info.get("priors", {})
        self.labels: dict[str, str] = dict(self.info.get("headline", {}))
        self.labels |= {name: prior["meaning"] for name, prior in priors.items()}
        self.figures = {
            name: record | {"path": run.path / "figures" / f"{name}.png"}
            for run in filter(None, (self.trials, self.run, whole))
            for name, record in run.info.get("figures", {}).items()
            if run is not self.trials or run is whole or record["topic"] == "trial"
        }
        self.shown: set[str] = set()

    @property
    def sampled(self) -> bool:
        """Whether the results are a posterior that this run drew."""
        return self.info["kind"] == "fit" and "method" not in self.info

    @property
    def best_fit(self) -> bool:
        """Whether the results are an optimiser's point estimates."""
        return self.info.get("method") == "best fit"

    @property
    def prior_only(self) -> bool:
        """Whether the results are draws from the priors alone."""
        return self.info.get("method") == "prior only"

    @property
    def made_data(self) -> bool:
        """Whether the run simulated new tables, to which its inputs gave only their design."""
        return self.info["kind"] == "simulate" and "config.toml" in self.info["files"]

    def fitted_trials(self) -> dict[str, Run]:
        """The runs of the base case and of each trial that did not fail, by name."""
        if self.trials is None:
            return {}
        names = [name for name, entry in self.trials.info["trials"].items() if not entry["error"]]
        return {name: load(self.trials.path / name) for name in names}

    def saved(self, name: str) -> pd.DataFrame | None:
        """A table of the run, if it has one of that name."""
        if f"{name}.csv" not in self.info["files"]:
            return None
        return in_percent(with_medians(self.run.table(name)))

    def label(self, name: str) -> str:
        """The words for a name such as `F_adult[1984]`, or else nothing."""
        if name not in self.labels and name.endswith("_stochastic"):
            plain = name.removesuffix("_stochastic")
            return f"{self.label(plain) or plain}, with process error"
        words = self.labels.get(name) or self.labels.get(name.partition("[")[0], "")
        words = percent_label(words)
        return re.sub(r"^(sd\b|[a-z](?=[a-z]))", lambda start: start[0].upper(), words)

    def dated_label(self, name: str) -> str:
        """`label`, with the year if this is a figure of status."""
        words, year = self.label(name), self.info.get("status", {}).get(name, {}).get("year", "")
        return words if str(year) in words else f"{words or name} in {year}"

    def write(self, *blocks: str) -> None:
        if content := "\n\n".join(filter(None, blocks)):
            self._publish(content)

    def table(self, frame: pd.DataFrame, label: str, caption: str, *, mark: bool = True) -> None:
        """Write a table, unless the source has given its label to one of its own.

        With `mark`, the caption says if the run did not converge, or has only priors.
        """
        if f"tbl-{label}" not in self.shown:
            self.shown.add(f"tbl-{label}")
            warning = " **Not converged.**" if mark and self.run.converged is False else ""
            warning += " **Priors only.**" * (mark and self.prior_only)
            self.write(markup.table(frame), f": {caption}{warning} {{#tbl-{label}}}")

    def figure(self, name: str) -> None:
        if (label := _figure_label(name)) not in self.shown:
            self.shown.add(label)
            record = self.figures[name]
            try:
                address = markup.image(record["path"])
            except OSError as error:
                raise InputError(
                    f"{record['path']}: this figure cannot be read ({error.strerror or 'damaged'})"
                    ". Restore it, or repeat the run."
                ) from None
            # Quarto would run a shortcode in an attribute, however it is escaped.
            alt = text(record["caption"].replace("{{<", "{{ <"))
            attributes = f'#{label} fig-alt="{alt}" width=100%'
            self.write(f"![{text(record['caption'])}]({address}){{{attributes}}}")

    def unshown(self, *topics: str) -> list[str]:
        """The figures of these topics that the report does not have yet."""
        return [
            name
            for name, record in self.figures.items()
            if record["topic"] in topics
            and "same_as" not in record
            and _figure_label(name) not in self.shown
        ]

    def show(self, figures: Iterable[str]) -> None:
        for name in figures:
            self.figure(name)

    def remarks(self, record: Mapping[str, Any], label: str, caption: str) -> None:
        """The findings, warnings and terminal tables of an entry of run.json."""
        self.write(bullets(record.get("findings", [])), cautions(record.get("warnings", [])))
        self.displays(record, label, caption)

    def displays(self, record: Mapping[str, Any], label: str, caption: str) -> None:
        for i, shown in enumerate(record.get("display", []), 1):
            if f"tbl-{label}" in self.shown:
                return
            frame = pd.DataFrame(shown["rows"], columns=shown["header"])
            own = shown.get("caption")
            self.table(frame, f"{label}-{i}", text(own) if own else caption)


def _own_trials(run: Run) -> Run | None:
    """Unless they were run again since, from another base case."""
    if run.info.get("assessment", {}).get("with_trials"):
        with suppress(InputError):
            trials, base = load(run.path / "trials"), load(run.path / "trials" / "base")
            if base.info["hashes"] == run.info["hashes"] and not trials.info.get("unfinished"):
                return trials
    return None


def _display(markdown: str) -> None:
    publish_display_data({"text/markdown": markdown})


def cautions(warnings: list[str]) -> str:
    return f"**Read these results with care.**\n\n{bullets(warnings)}" if warnings else ""


def see(figures: list[str], *tables: str) -> Markdown:
    """References in brackets, such as " (Table 2 and Figure 3)". Nothing if there are none."""
    references = [f"@{_figure_label(name)}" for name in figures]
    if len(references) > 2:  # they are shown one after another
        references = [f"Figures [-{references[0]}] to [-{references[-1]}]"]
    references = [f"@tbl-{label}" for label in tables] + references
    return Markdown(f" ({listing(references)})" if references else "")


def read_config(run: Run) -> dict[str, Any]:
    """The config that a run keeps. Empty if it has none."""
    if "inputs/config.toml" not in run.info["files"]:
        return {}
    path = run.path / "inputs" / "config.toml"
    try:
        return tomllib.loads(path.read_text(encoding="utf-8"))
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: damaged ({error}). Restore it, or repeat the run.") from None


def _figure_label(name: str) -> str:
    return "fig-" + re.sub(
        r"[^A-Za-z0-9_]", lambda c: "-" if c[0] == "-" else f"{ord(c[0]):x}", name
    )
