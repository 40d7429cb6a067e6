"""Running a source's code with nbclient, to give plain Markdown as Quarto would."""

import subprocess
from pathlib import Path
from typing import Any

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

from sandlance.reports.kernel import KERNEL, CodeError, RenderError, without_colour
from sandlance.reports.markup import text
from sandlance.reports.source import INLINE, Cell, Source, pieces

# An inline expression is shown as its text, or as itself if it is Markdown.
_INLINE = "__import__('sandlance.reports.markup', fromlist=['']).inline({})"


def execute(source: Source, jupyter: Path) -> str:
    """The body of a source, with each cell and inline expression replaced by its output."""
    parts: list[str | Cell] = []
    for piece in pieces(source.body, source.path):
        if isinstance(piece, Cell):
            parts.append(Cell(piece.code, source.options["execute"] | piece.options))
        else:
            for i, part in enumerate(INLINE.split(piece)):
                parts.append(Cell(_INLINE.format(f"({part})"), {"inline": part}) if i % 2 else part)
    cells = [part for part in parts if isinstance(part, Cell)]
    outputs = iter(_run(cells, source.path.parent, jupyter))
    return "".join(p if isinstance(p, str) else _shown(p, next(outputs)) for p in parts)


def _run(cells: list[Cell], home: Path, jupyter: Path) -> list[list[Any]]:
    notebook = nbformat.v4.new_notebook()
    for cell in cells:
        code = cell.code if cell.options.get("eval", True) else ""
        tags = ["raises-exception"] if cell.options.get("error") else []
        notebook.cells.append(nbformat.v4.new_code_cell(code, metadata={"tags": tags}))
    specs = KernelSpecManager(kernel_dirs=[str(jupyter / "kernels")])
    manager = AsyncKernelManager(kernel_name=KERNEL, kernel_spec_manager=specs)
    client = NotebookClient(notebook, manager, timeout=None, shutdown_kernel="immediate")
    try:
        client.execute(cwd=str(home), cleanup_kc=True, stderr=subprocess.DEVNULL)
    except CellExecutionError as error:
        ran = [
            cell for cell, done in zip(cells, notebook.cells, strict=True) if done.execution_count
        ]
        code = ran[-1].options.get("inline", ran[-1].code)
        raise CodeError(error.ename, without_colour(error.evalue), code) from None
    except DeadKernelError:
        raise RenderError("Python stopped while it ran the code.") from None
    return [cell.outputs for cell in notebook.cells]


def _shown(cell: Cell, outputs: list[Any]) -> str:
    options = cell.options
    if "inline" in options:
        return outputs[-1]["data"]["text/markdown"]
    if not options.get("include", True):
        return ""
    blocks = [_verbatim(cell.code, "python")] if options["echo"] else []
    if options.get("output", True):
        shown = "\n\n".join(filter(None, (_output(output, options) for output in outputs)))
        label, caption = str(options.get("label", "")), options.get("tbl-cap", "")
        blocks.append(f"{shown}\n\n: {caption} {{#{label}}}" if label.startswith("tbl-") else shown)
    return "\n" + "\n\n".join(blocks) + "\n"


def _output(output: Any, options: dict[str, Any]) -> str:
    if output["output_type"] == "error":
        return _verbatim(f"{output['ename']}: {output['evalue']}")
    if output["output_type"] == "stream":
        if output["name"] == "stderr" and not options["warning"]:
            return ""
        return output["text"] if options.get("output") == "asis" else _verbatim(output["text"])
    data = output["data"]
    for kind in ("text/markdown", "text/latex"):
        if kind in data:
            return data[kind]
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            label = f"#{options['label']} " if "label" in options else ""
            alt = f'fig-alt="{text(options["fig-alt"])}"' if "fig-alt" in options else ""
            address = f"data:{kind};base64,{''.join(data[kind].split())}"
            return f"![{options.get('fig-cap', '')}]({address}){{{label}{alt}}}"
    if "text/html" in data:
        return _verbatim(data["text/html"], "{=html}")
    plain = data.get("text/plain", "")
    # As Quarto does, leave out the value that a plotting call returns.
    return "" if plain.startswith(("<", "[<", "Text(")) else _verbatim(plain)


def _verbatim(content: str, language: str = "") -> str:
    fence = "```"
    while fence in content:
        fence += "`"
    return f"{fence}{language}\n{without_colour(content).rstrip()}\n{fence}"
