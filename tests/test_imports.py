"""No files import each other in a circle, and the scripts that no test runs import what exists."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from pkgutil import resolve_name

import grimp


def circle(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def test_the_source_has_no_import_circle():
    graph = grimp.build_graph("terminal", "ui", cache_dir=None)
    assert circle(graph) == []

    graph.add_import(importer="terminal.text", imported="terminal.profile")
    assert "terminal.text" in circle(graph)


def test_what_the_benchmarks_and_the_build_import_exists():
    """Also inside a function, where only a run would show that a name has gone."""
    root = Path(__file__).parents[1]
    scripts = [*root.glob("tests/benchmarks/*.py"), *root.glob("packaging/*.py")]
    names = {
        f"{node.module}.{each.name}"
        for path in scripts
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("terminal", "ui"))
        for each in node.names
    }
    assert len(names) > 50
    for name in sorted(names):
        resolve_name(name)
