import ast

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
