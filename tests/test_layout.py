"""Imports run one way, between the top folders and inside each of them."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
# Each entry of a folder may import only those before it. Other folders need only be free of cycles.
ORDER = {
    "": "config forecasting reports bot",
    "forecasting": "arrays grids parallel shortage data epidemic forecast evaluation models ensemble outlook pipeline",
    "reports": "sheets bulletin paths portuguese csv theme charts edition mail site fit_report",
    "bot": "system places sources store monitor uploads api "
    "archive schedule mail subscribers health daily web service cli",
    "bot/sources": "parsing tables formats checking reading printing dataset placing "
    "download uploads reference loading",
}


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def module_of(name):
    parts = name.split(".")[1:]
    for size in range(1, len(parts) + 1):
        if not ROOT.joinpath(*parts[:size]).is_dir():
            is_file = ROOT.joinpath(*parts[:size]).with_suffix(".py").is_file()
            return parts[:size] if is_file else [*parts[: size - 1], "__init__"]
    return [*parts, "__init__"]


@pytest.fixture(scope="module")
def graphs():
    """Folder -> entry -> the entries of that folder which it imports."""
    found = defaultdict(lambda: defaultdict(set))
    for path in (path for top in ORDER[""].split() for path in (ROOT / top).rglob("*.py")):
        own = path.relative_to(ROOT).with_suffix("").parts
        for other in (module_of(name) for name in imports_of(path) if name.startswith("epiboletim.")):
            depth = next(depth for depth, (a, b) in enumerate(zip(own, other, strict=False)) if a != b)
            found["/".join(own[:depth])][own[depth]].add(other[depth])
    return found


@pytest.mark.parametrize("folder", ORDER)
def test_a_folder_imports_only_from_those_before_it(graphs, folder):
    order, graph = ORDER[folder].split(), graphs[folder]
    assert {*graph, *set().union(*graph.values())} <= set(order), "give the new entry its place in ORDER"
    assert [(own, other) for own in graph for other in graph[own] if order.index(other) > order.index(own)] == []


def test_no_folder_holds_a_cycle(graphs):
    assert len(graphs) > len(ORDER)
    for graph in graphs.values():
        TopologicalSorter(graph).prepare()


def test_only_the_bot_reads_the_settings(graphs):
    assert [own for own, others in graphs[""].items() if "config" in others] == ["bot"]
