"""Run the notebooks, which are stored without outputs, and keep what they show for the site.

A run is kept until the notebook's code or the package's version changes. Editing the prose costs no new run.
"""

import argparse
import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import nbformat
from jupyter_client import KernelManager
from nbclient import NotebookClient
from nbformat import NotebookNode

from eeg_artifacts import __version__
from eeg_artifacts.utils.files import atomic_write

NOTEBOOKS = sorted((Path(__file__).parents[2] / "notebooks").glob("*.ipynb"))
SIZES = ("full", "small")  # The better one first. A full run is of the notebook exactly as it is written.
SMALL_EPOCHS = 1
SMALL_CHANGES = {
    "simulation": {"people": 6, "recordings": 6, "duration": 30},
    "split": {"folds": 1},
    "search": {"max_trials": 1},
    "training": {"steps_per_epoch": 2, "batch_size": 4, "pretrain_epochs": 0},
}
CELL_TIMEOUT_SECONDS = {"full": None, "small": 600}


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def parameters_cell(notebook: NotebookNode) -> NotebookNode:
    """The cell in which a reader chooses the data and the length of the training."""
    [cell] = [cell for cell in code_cells(notebook) if "parameters" in cell.metadata.get("tags", ())]
    return cell


def sized(path: Path, size: str) -> NotebookNode:
    """The notebook as it runs at this size. One that trains nothing is the same at both."""
    notebook = nbformat.read(path, as_version=4)
    parameters = parameters_cell(notebook)
    notebook.metadata["is_cut_short"] = size == "small" and "EPOCHS" in parameters.source
    if notebook.metadata["is_cut_short"]:
        parameters.source += f"\n\n# Added for this run:\nEPOCHS = {SMALL_EPOCHS}\nCHANGES = {SMALL_CHANGES}"
    return notebook


def kept_path(path: Path, size: str, folder: Path) -> Path:
    """Where the run of this very code is kept."""
    code = [cell.source for cell in code_cells(sized(path, size))]
    digest = hashlib.sha256(json.dumps([__version__, code]).encode()).hexdigest()
    return folder / f"{path.stem}-{digest[:16]}.ipynb"


def best_run(path: Path, folder: Path) -> Path | None:
    """The full run if there is one, or else the small one."""
    for size in SIZES:
        kept = kept_path(path, size, folder)
        if kept.exists():
            return kept
    return None


@contextmanager
def shared_kernel() -> Iterator[KernelManager]:
    """One for all notebooks, so that TensorFlow is imported once."""
    kernel = KernelManager(client_class="jupyter_client.asynchronous.AsyncKernelClient")
    kernel.start_kernel()
    try:
        yield kernel
    finally:
        kernel.shutdown_kernel(now=True)


def run(path: Path, size: str, folder: Path, kernel: KernelManager) -> NotebookNode:
    """Run a notebook in an empty working directory, and keep the result in `folder`."""
    notebook = sized(path, size)
    kept = kept_path(path, size, folder)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as workspace:
        fresh_start = nbformat.v4.new_code_cell(f"import os\nos.chdir({workspace!r})\n%reset -f")
        notebook.cells.insert(0, fresh_start)
        client = NotebookClient(notebook, km=kernel, timeout=CELL_TIMEOUT_SECONDS[size], coalesce_streams=True)
        try:
            client.execute()
        finally:
            client.kc.stop_channels()
    del notebook.cells[0]
    notebook.metadata["run_on"] = date.today().isoformat()
    with atomic_write(kept) as temporary:
        nbformat.write(notebook, temporary)
    return notebook


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="where the runs are kept")
    parser.add_argument("--size", choices=SIZES, default="full", help="small cuts each training to two steps")
    arguments = parser.parse_args()

    if arguments.size == "full":
        missing = [path for path in NOTEBOOKS if not kept_path(path, "full", arguments.folder).exists()]
    else:
        missing = [path for path in NOTEBOOKS if best_run(path, arguments.folder) is None]
    if not missing:
        return
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as store:
        os.environ["EEG_ARTIFACTS_STORE"] = store  # The user's own store is left alone.
        os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
        with shared_kernel() as kernel:
            for number, path in enumerate(missing, start=1):
                print(f"Running {path.name} at {arguments.size} size ({number} of {len(missing)})", flush=True)
                run(path, arguments.size, arguments.folder, kernel)


if __name__ == "__main__":
    main()
