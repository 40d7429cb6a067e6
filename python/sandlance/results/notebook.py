"""A run as a notebook shows it."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import pandas as pd

from sandlance.results.summary import headline_rows


def as_html(title: str, info: Mapping[str, Any], summary: pd.DataFrame | None) -> str:
    """The marks in `title`, any advice, the main results, the findings and the warnings."""
    parts = [f"<p><b>{escape(line)}</b></p>" for line in (title, info.get("title")) if line]
    if "advice" in info:
        parts.append(f"<p>{escape(info['advice']['sentence'])}</p>")
    if summary is not None and (labels := info.get("headline")):
        parts.append(_table(["", "Median", "5%", "95%"], headline_rows(summary, labels)))
    parts += [_table(shown["header"], shown["rows"]) for shown in info.get("display", [])]
    cautions = [*info.get("shortfalls", []), *info.get("warnings", [])]
    lines = [*info.get("findings", []), *(f"Warning: {line}" for line in cautions)]
    parts.append(f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>")
    if figures := info.get("figures"):
        parts.append(f"<p>For <code>run.figure(name)</code>: {escape(', '.join(figures))}</p>")
    return "\n".join(parts)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    with pd.option_context("display.max_colwidth", None):
        return pd.DataFrame(rows, columns=header).to_html(index=False, border=0)
