"""Imports point one way, as docs/architecture.md draws it."""

import ast
from pathlib import Path

import sandlance

ROOT = Path(sandlance.__file__).parent
#: From the bottom up. A module may import its own part, and any part of a lower layer.
LAYERS = [
    {"_version", "arrays", "bundled", "conda", "errors", "terminal"},
    {"keys"},
    {"config"},
    {"engines", "tables"},
    {"config.files", "config.trials", "results"},
    {"figures"},
    {"models", "reports"},
    {"workflow"},
    {"__init__"},
    {"cli"},
    {"__main__"},
]
HEIGHT = {part: height for height, parts in enumerate(LAYERS) for part in parts}


def imports():
    """Each module's dotted name inside the package, with each name that it imports."""
    for path in ROOT.rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((module, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((module, f"{node.module}.{alias.name}") for alias in node.names)


def own_imports():
    for module, name in imports():
        if name.split(".")[0] == "sandlance":
            yield module, name.removeprefix("sandlance").lstrip(".") or "__init__"


def part(module):
    return max((each for each in HEIGHT if f"{module}.".startswith(f"{each}.")), key=len)


def test_no_module_imports_from_its_own_layer_or_above():
    pairs = {(module, name, part(module), part(name)) for module, name in own_imports()}
    assert len(pairs) > 100
    wrong = [
        (module, name)
        for module, name, source, target in pairs
        if source != target
        and HEIGHT[target] >= HEIGHT[source]
        and (source, target) != ("config.trials", "config.files")
    ]
    assert wrong == []


def test_only_the_registry_names_a_model():
    models = {path.parent.name for path in ROOT.glob("models/*/__init__.py")}
    outsiders = {
        module
        for module, name in own_imports()
        if name.startswith("models.") and name.split(".")[1] in models
        if not module.startswith("models.")
    }
    assert outsiders == {"workflow.yields"}  # `sandlance msy` belongs to one model


def test_arviz_and_the_engines_stay_in_their_folders():
    homes = {"arviz_stats": "results", "cmdstanpy": "engines"}
    found = {(name.split(".")[0], module.split(".")[0]) for module, name in imports()}
    assert {(library, home) for library, home in found if library in homes} == set(homes.items())
