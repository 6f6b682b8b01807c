import ast
import graphlib

import pytest
from support import ROOT, python


@pytest.mark.parametrize(
    ("package", "barred"),
    [
        ("eeg_artifacts", {"experiments", "architectures"}),
        ("architectures", {"experiments", "eeg_artifacts", "mne", "pathlib"}),
    ],
)
def test_imports_go_one_way(package, barred):
    nodes = [node for path in (ROOT / package).rglob("*.py") for node in ast.walk(ast.parse(path.read_text()))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert modules
    assert not {module.split(".")[0] for module in modules} & barred


@pytest.mark.parametrize("module", ["eeg_artifacts.cli", "experiments.run", "experiments.test"])
def test_help_needs_no_tensorflow(module):
    result = python("-X", "importtime", "-m", module, "--help")
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert (result.returncode, "eeg_artifacts" in imported) == (0, True)
    assert not imported & {"tensorflow", "keras"}


def imports_between_parts(package):
    """Which of a package's subpackages and top-level modules each one imports, type annotations aside."""
    graph = {}
    parts = {path.stem for path in (ROOT / package).iterdir()}
    for path in (ROOT / package).rglob("*.py"):
        own = path.relative_to(ROOT / package).parts[0].removesuffix(".py")
        tree = ast.parse(path.read_text())
        tree.body = [
            node for node in tree.body if not (isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test))
        ]
        nodes = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
        names = [f"{node.module}.{alias.name}".split(".") for node in nodes for alias in node.names]
        graph.setdefault(own, set()).update(
            name[1] for name in names if name[0] == package and name[1] in parts - {own}
        )
    return graph


@pytest.mark.parametrize(
    ("package", "edge"), [("eeg_artifacts", ("cleaning", "formats")), ("experiments", ("search", "training"))]
)
def test_subpackages_import_each_other_one_way(package, edge):
    graph = imports_between_parts(package)
    assert edge[1] in graph[edge[0]]
    graphlib.TopologicalSorter(graph).prepare()  # Raises an error that names any cycle.
