"""Every notebook runs, at a small size."""

import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient
from support import ROOT

SMALL = {
    "simulation": {"people": 6, "recordings": 6, "duration": 30},
    "split": {"folds": 1},
    "search": {"max_trials": 1},
    "training": {"steps_per_epoch": 2, "batch_size": 4, "pretrain_epochs": 0},
}


@pytest.fixture(scope="module")
def kernel():
    """One for all notebooks, so that TensorFlow is imported once."""
    manager = KernelManager(client_class="jupyter_client.asynchronous.AsyncKernelClient")
    manager.start_kernel()
    yield manager
    manager.shutdown_kernel(now=True)


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebook_runs_and_is_stored_without_outputs(path, kernel, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert not any(cell.outputs or cell.execution_count for cell in code)
    [settings] = [cell for cell in code if "parameters" in cell.metadata.get("tags", ())]
    assert settings.source.startswith(("CORPUS = None", "RECORDING = None"))
    settings.source += f"\nEPOCHS, CHANGES = 1, {SMALL}"
    notebook.cells.insert(0, nbformat.v4.new_code_cell(f"%reset -f\n__import__('os').chdir({str(tmp_path)!r})"))
    client = NotebookClient(notebook, km=kernel, timeout=600)
    try:
        client.execute()
    finally:
        client.kc.stop_channels()
    assert any("image/png" in output.get("data", {}) for cell in code for output in cell.outputs)
