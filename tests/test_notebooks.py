"""Every notebook runs, at a small size, and the site builds from those same runs."""

import re

import nbformat
import pytest
import run_notebooks
from sphinx.cmd.build import build_main
from support import ROOT


@pytest.fixture(scope="module")
def kernel():
    with run_notebooks.shared_kernel() as kernel:
        yield kernel


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return tmp_path_factory.mktemp("notebooks")


def build(source, out, *options):
    """Sphinx's exit code, with the settings of `make docs`."""
    settings = ["--quiet", "--fail-on-warning", "--conf-dir", ROOT / "docs" / "site", *options]
    return build_main([str(argument) for argument in (*settings, source, out)])


@pytest.mark.parametrize("path", run_notebooks.NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs_and_is_stored_without_outputs(path, kernel, runs):
    stored = nbformat.read(path, as_version=4)
    assert not any(cell.outputs or cell.execution_count for cell in run_notebooks.code_cells(stored))
    assert run_notebooks.parameters_cell(stored).source.startswith(("CORPUS = None", "RECORDING = None"))
    executed = run_notebooks.run(path, "small", runs, kernel)
    outputs = [output for cell in run_notebooks.code_cells(executed) for output in cell.outputs]
    assert any("image/png" in output.get("data", {}) for output in outputs)


def test_the_site_builds_and_needs_no_network(kernel, runs, tmp_path):
    for path in run_notebooks.NOTEBOOKS:
        if run_notebooks.best_run(path, runs) is None:  # Only when this test runs alone.
            run_notebooks.run(path, "small", runs, kernel)
    assert build(ROOT, tmp_path, "--define", f"notebook_runs={runs}") == 0

    pages = {path.relative_to(tmp_path).as_posix(): path.read_text("utf-8") for path in tmp_path.rglob("*.html")}
    remote = re.compile(r"""<(?:script|link|img|iframe)\b[^>]*(?:src|href)=["'](?:https?:)?//""")
    assert [name for name, page in pages.items() if remote.search(page)] == []
    assert "pip" in pages["index.html"]
    assert "cut to two steps" in pages["notebooks/dry_transfer.html"]
    assert "The figure that the cell above draws" in pages["notebooks/dry_transfer.html"]
    assert 'id="eeg_artifacts.Data.load"' in pages["docs/site/api/eeg_artifacts.html"]
    assert 'id="experiments.Tester.get_metrics"' in pages["docs/site/api/experiments.html"]
    assert '<span class="pre">num_lstm_layers</span>' in pages["docs/site/api/architectures.html"]
    assert "blink" in (tmp_path / "searchindex.js").read_text("utf-8")


def test_broken_links_fail_the_build(tmp_path, capsys):
    source = tmp_path / "source"
    (source / "docs").mkdir(parents=True)
    (source / "docs" / "glossary.md").write_text("# Glossary\n\n## A blink's shape\n")
    (source / "README.md").write_text(
        "# Front\n\n[Whole](docs/glossary.md#a-blinks-shape) [a](docs/no-page.md) [b](docs/glossary.md#no-heading) "
        "[c](#not-here) ![d](no-picture.png)\n"
    )
    assert build(source, tmp_path / "html") == 1
    complaints = capsys.readouterr().err
    assert [word for word in ("no-page", "no-heading", "not-here", "no-picture") if word not in complaints] == []
    assert "a-blinks-shape" not in complaints


def test_a_run_is_kept_until_the_code_changes(tmp_path):
    path = tmp_path / "sdnet.ipynb"
    notebook = nbformat.read(ROOT / "notebooks" / path.name, as_version=4)
    nbformat.write(notebook, path)
    small = run_notebooks.kept_path(path, "small", tmp_path)
    full = run_notebooks.kept_path(path, "full", tmp_path)
    small.touch()
    assert run_notebooks.best_run(path, tmp_path) == small != full
    full.touch()

    notebook.cells[0].source += " More prose."
    nbformat.write(notebook, path)
    assert run_notebooks.best_run(path, tmp_path) == full
    run_notebooks.code_cells(notebook)[-1].source += "\nprint()"
    nbformat.write(notebook, path)
    assert run_notebooks.best_run(path, tmp_path) is None
