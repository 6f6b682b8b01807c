import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

SMALL = {
    "simulation": {"people": 6, "recordings": 6, "duration": 30},
    "split": {"folds": 1},
    "search": {"max_trials": 1},
    "training": {"steps_per_epoch": 2, "batch_size": 4, "pretrain_epochs": 0},
}


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_and_is_stored_without_outputs(path, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    [settings] = [cell for cell in code if "parameters" in cell.metadata.get("tags", ())]
    assert "CORPUS = None" in settings.source
    settings.source += f"\nEPOCHS, CHANGES = 1, {SMALL}"
    NotebookClient(notebook, timeout=600, resources={"metadata": {"path": tmp_path}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in code for output in cell.outputs)
