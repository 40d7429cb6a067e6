"""Reading a source, and what Pandoc makes of its Markdown."""

import ast
import re
import sys

import pytest

from sandlance import InputError, bundled
from sandlance.reports.kernel import RenderError
from sandlance.reports.pandoc import convert
from sandlance.reports.source import Cell, pieces, read_source, read_source_between


def source_of(folder, content, **parts):
    for name, part in {"mine": content, **parts}.items():
        (folder / f"{name}.qmd").write_text(part, encoding="utf-8")
    return read_source(folder / "mine.qmd", "html")


def html_of(folder, markdown):
    page = convert(markdown, source_of(folder, ""), "html", folder).read_text(encoding="utf-8")
    return page.partition("<main>")[2].replace("\xa0", " ")


def test_a_part_beside_the_source_comes_before_the_common_one(tmp_path):
    content = "{{< include _estimates.qmd >}}\n{{< include _closing.qmd >}}"
    body = source_of(tmp_path, content, _estimates="My own.").body
    assert "My own." in body
    assert '"priors"' not in body
    assert '"convergence"' in body


@pytest.mark.parametrize("content", ["Only prose.", "{{< include _opening.qmd >}}"])
def test_every_source_opens_the_run_once(tmp_path, content):
    assert source_of(tmp_path, content).body.count("open_report()") == 1


def test_own_options_are_laid_over_the_common_ones(tmp_path):
    (tmp_path / "mine.css").touch()
    options = source_of(tmp_path, "---\nformat: {html: {toc: false, css: mine.css}}\n---\n").options
    assert options["toc"] is False
    assert [name.rpartition("/")[2] for name in options["css"]] == ["report.css", "mine.css"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("{{< include _gone.qmd >}}", '"_gone.qmd"'),
        ("{{< include mine.qmd >}}", "includes itself"),
        ("---\ntitle: [\n---\n", "not valid YAML"),
        ("---\nbibliography: gone.bib\n---\n", '"gone.bib"'),
    ],
)
def test_a_bad_source_is_refused_by_name(tmp_path, content, cause):
    with pytest.raises(InputError, match=rf"mine\.qmd.*{cause}"):
        source_of(tmp_path, content)


def test_a_cell_that_is_only_quoted_is_not_run(tmp_path):
    body = "````markdown\n```{python}\n1\n```\n````\n\n```{python}\n#| echo: true\n2\n```\n"
    cells = [piece for piece in pieces(body, tmp_path) if isinstance(piece, Cell)]
    assert cells == [Cell("2\n", {"echo": True})]


@pytest.mark.parametrize("path", sorted(bundled.REPORTS.glob("[!_]*.qmd")), ids=lambda p: p.stem)
def test_each_source_can_serve_the_trials_report(path):
    cells = pieces(read_source_between(path, "_opening.qmd", "_closing.qmd"), path)
    assert [compile(cell.code, path.name, "exec") for cell in cells if isinstance(cell, Cell)]


@pytest.mark.parametrize("path", sorted(bundled.REPORTS.glob("*.qmd")), ids=lambda p: p.stem)
def test_a_source_imports_only_open_report_and_plain_libraries(path):
    content = path.read_text(encoding="utf-8")
    code = [piece.code for piece in pieces(content, path) if isinstance(piece, Cell)]
    names = set()
    for node in ast.walk(ast.parse("\n".join(code))):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    plain = {"numpy", "pandas", *sys.stdlib_module_names} - {"importlib"}
    others = {name for name in names if name.partition(".")[0] not in plain}
    assert others <= {"sandlance.reports.open_report"}
    assert "__import__" not in content


def test_references_are_numbered_and_empty_sections_dropped(tmp_path):
    table = "| a |\n|---|\n| 1 |\n\n: Words {#tbl-%s}\n\n"
    page = html_of(
        tmp_path,
        "## Empty\n\n### Void\n\n## One\n\n@tbl-b, @eq-e, [-@tbl-a], @sec-s\n\n### Sub {#sec-s}\n\n"
        + table % "a"
        + table % "b"
        + "$$\nx\n$$ {#eq-e}",
    )
    assert re.findall(r'<a href="#(.+?)">(.+?)</a>', page) == [
        ("tbl-b", "Table 2"),
        ("eq-e", "Equation 1"),
        ("tbl-a", "1"),
        ("sec-s", "Section 1.1"),
    ]
    assert "Table 2: Words" in page
    assert "Empty" not in page
    assert "Void" not in page


@pytest.mark.parametrize(
    ("markdown", "cause"),
    [("@fig-gone", "@fig-gone"), ("![a](gone.png)", "gone.png"), (r"$\gone{x}$", "TeX math")],
)
def test_a_hole_in_the_report_is_a_failure(tmp_path, markdown, cause):
    with pytest.raises(RenderError, match=cause):
        html_of(tmp_path, markdown)
