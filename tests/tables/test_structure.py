"""The reader's modules import one way, and know nothing of the config's sections."""

from graphlib import TopologicalSorter

from test_layers import own_imports

IMPORTS = [(module, name) for module, name in own_imports() if module.startswith("tables.")]


def test_tables_import_nothing_from_config():
    assert len(IMPORTS) > 100
    assert [pair for pair in IMPORTS if pair[1].split(".")[0] == "config"] == []


def test_no_imports_form_a_cycle():
    graph = TopologicalSorter()
    for module, name in IMPORTS:
        graph.add(module, ".".join(name.split(".")[:2]))
    graph.prepare()  # raises CycleError
