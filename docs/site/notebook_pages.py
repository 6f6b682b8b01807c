"""Show each notebook as a page: its prose as it is now, with the outputs of the run that run_notebooks.py kept."""

import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from run_notebooks import best_run, code_cells
from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from eeg_artifacts import __version__

MAX_OPEN_LINES = 24  # A longer output, such as a model's summary, is folded.
# TensorFlow's advice on speed, which any process gets that builds many models.
RETRACING = re.compile(r"WARNING:tensorflow:.* triggered tf\.function retracing")
TERMINAL_CODE = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


def banner(run: NotebookNode, path: Path) -> str:
    """Say how the outputs were made, since a short training says little about a method."""
    made = f"These outputs were made on {run.metadata['run_on']} by version {__version__}, on **synthetic data**"
    download = f"To run it yourself, {{download}}`download {path.name} <{path.name}>`."
    if run.metadata["is_cut_short"]:
        return (
            f"> [!WARNING]\n> {made}, with **each training cut to two steps** on six people. The models are all but "
            "untrained, so their scores and plots mean nothing and may contradict the text. `make docs` runs the "
            f"notebook at its full size. {download}"
        )
    caution = ""
    if "EPOCHS" in code_cells(run)[0].source:
        caution = (
            " Its training is short, so that it ends in minutes; "
            "[Results](../docs/results.md) has the scores of full trainings."
        )
    return f"> [!NOTE]\n> {made}, from the notebook exactly as it stands here.{caution} {download}"


def as_shown(text: str) -> str:
    """What a terminal would still show: no colour codes, and of a line that was rewritten only the last state."""
    lines = [line.split("\r")[-1].rstrip() for line in TERMINAL_CODE.sub("", text).split("\n")]
    return "\n".join(line for line in lines if line and not RETRACING.match(line))


def text_block(text: str) -> str:
    text = as_shown(text)
    if not text:
        return ""
    block = f"````{{code-block}} text\n:class: notebook-output\n\n{text}\n````"
    n_lines = len(text.splitlines())
    if n_lines > MAX_OPEN_LINES:
        return f"<details><summary>Output ({n_lines} lines)</summary>\n\n{block}\n\n</details>"
    return block


def output_blocks(cell: NotebookNode) -> list[str]:
    """A cell's outputs as Markdown. Texts that follow one another become one block."""
    blocks = []
    text = ""
    # The messages of a training come before the scores that it prints, in whichever order the streams arrived.
    for output in sorted(cell.outputs, key=lambda output: output.get("name") != "stderr"):
        forms = output.get("data", {})
        if "image/png" in forms:
            png = "".join(forms["image/png"].split())
            blocks += [text_block(text), f"![The figure that the cell above draws](data:image/png;base64,{png})"]
            text = ""
        elif "text/markdown" in forms:
            blocks += [text_block(text), forms["text/markdown"]]
            text = ""
        else:
            text += output.get("text", forms.get("text/plain", "")) + "\n"
    return [*blocks, text_block(text)]


def as_markdown(path: Path, run: NotebookNode) -> str:
    executed = iter(code_cells(run))
    blocks = []
    for cell in nbformat.read(path, as_version=4).cells:
        if cell.cell_type == "markdown":
            blocks.append(cell.source)
        else:
            cell = next(executed)
            blocks += [f"````python\n{cell.source}\n````", *output_blocks(cell)]
    blocks.insert(1, banner(run, path))
    return "\n\n".join(block for block in blocks if block) + "\n"


def read_notebook(app: Sphinx, page: str, source: list[str]) -> None:
    path = Path(app.env.doc2path(page))
    if path.suffix != ".ipynb":
        return
    kept = best_run(path, Path(app.config.notebook_runs))
    if kept is None:
        raise SphinxError(f"{path.name} has not been run since its code last changed. Build the site with `make docs`.")
    source[0] = as_markdown(path, nbformat.read(kept, as_version=4))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_config_value("notebook_runs", "build/notebooks", "env")
    app.connect("source-read", read_notebook)
    return {"parallel_read_safe": True}
