"""The site's navigation, and the little that GitHub Markdown and the docstrings need to become its pages."""

import importlib
import inspect
import re
import shutil
from pathlib import Path
from typing import Any

from pygments.lexers.shell import BashLexer
from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx
from sphinx.util.inspect import stringify_signature

# The sidebar, in order. A page that is missing from it fails the build.
NAVIGATION = {
    "Start here": {
        "self": "Overview",
        "docs/tutorial-cleaning": "Tutorial: clean a study",
        "docs/tutorial-training": "Tutorial: train a model",
        "docs/how-it-works": "How the cleaner works",
    },
    "Cleaning": {
        "docs/cleaning": "Clean and detect",
        "docs/evaluating": "Did it work?",
        "docs/reviewing": "Review a result",
        "docs/review-files": "Review files",
        "docs/handing-on": "Interpolation and BIDS",
        "docs/batches": "Many recordings",
        "docs/formats": "Formats",
        "docs/text-exports": "Text exports",
        "docs/channels": "Channels",
    },
    "Training": {
        "docs/data": "Labelled data",
        "docs/configs": "Configs and runs",
        "docs/own-model": "Your own model",
        "docs/scores": "Scores",
        "docs/transfer": "Transfer",
        "docs/simulation": "Simulation",
        "docs/preprocess": "Preprocessing",
        "docs/scaling": "Scaling",
        "docs/papers": "The five papers",
    },
    "Evidence": {
        "docs/model-card": "Model card",
        "docs/benchmarks": "Benchmarks",
        "docs/results": "The papers' models",
        "docs/datasets": "Data sets",
    },
    "Notebooks": {
        "notebooks/cleaning_to_erp": "From a recording to an ERP",
        "notebooks/data_statistics_visualisations": "A look at a corpus",
        "notebooks/own_model": "Bring your own model",
        "notebooks/transformer_architecture_tuning": "A CNN with attention",
        "notebooks/lstm_architecture_tuning": "A convolutional LSTM",
        "notebooks/sdnet": "SDNet",
        "notebooks/eeg_epoch_net": "EEGEpochNet",
        "notebooks/dry_transfer": "Transfer to a dry cap",
    },
    "API": {
        "docs/api": "What is public",
        "docs/site/api/eeg_artifacts": "eeg_artifacts",
        "docs/site/api/experiments": "experiments",
        "docs/site/api/architectures": "architectures",
    },
    "About": {
        "docs/glossary": "Glossary",
        "docs/references": "References",
        "docs/upgrading": "Upgrading from 0.1",
        "docs/contributing": "Contributing",
    },
}
PACKAGES = ("eeg_artifacts", "experiments", "architectures")


def add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """Hang the pages that are being built below the front page."""
    if page != app.config.root_doc:
        return
    for caption, titles in NAVIGATION.items():
        entries = [f"{title} <{name}>" for name, title in titles.items() if name in {"self", *app.env.found_docs}]
        source[0] += "\n".join(["", "", "```{toctree}", f":caption: {caption}", ":hidden:", "", *entries, "```", ""])


def link_public_names(app: Sphinx, page: str, source: list[str]) -> None:
    """On the page that lists what is public, make each name a link to its docstring."""
    if page != "docs/api":
        return
    for package in PACKAGES:
        for name in importlib.import_module(package).__all__:
            if not name.startswith("_"):
                source[0] = re.sub(rf"(?<!\[)`{name}`", f"[`{name}`](#{package}.{name})", source[0])


def link_pages(app: Sphinx, kind: str, name: str, documented: Any, options: Any, lines: list[str]) -> None:
    """Make a link of each page that a docstring names, such as docs/data.md."""
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"`*\bdocs/([\w-]+)\.md(#[\w-]+)?`*", r":doc:`docs/\1.md </docs/\1>`", line)


def is_internal(app: Sphinx, kind: str, name: str, member: Any, is_skipped: bool, options: Any) -> bool:
    """Every public method has an example. A class describes its public attributes in its own docstring."""
    if kind == "module":
        return name.startswith("_")
    return name.startswith("_") or not callable(member) or ">>> " not in (member.__doc__ or "")


def class_signature(app: Sphinx, kind: str, name: str, documented: Any, *_: Any) -> tuple[str, None] | None:
    """Show the arguments of `__init__`, which Keras hides behind `__new__`. The types of results take none."""
    if kind != "class":
        return None
    if "Parameters\n" not in documented.__doc__:
        return "", None
    signature = inspect.signature(documented.__init__)
    without_self = list(signature.parameters.values())[1:]
    return stringify_signature(signature.replace(parameters=without_self), show_annotation=False), None


def copy_front_page(app: Sphinx, error: Exception | None) -> None:
    """The README is the front page, which a web server looks for as index.html."""
    if error is None and app.builder.format == "html":
        shutil.copy(Path(app.outdir, f"{app.config.root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_lexer("console", BashLexer)  # Ours hold commands alone, without prompts.
    app.add_lexer("csv", TextLexer)
    app.add_lexer("tsv", TextLexer)
    app.connect("source-read", add_navigation)
    app.connect("source-read", link_public_names)
    app.connect("autodoc-process-docstring", link_pages)
    app.connect("autodoc-skip-member", is_internal)
    app.connect("autodoc-process-signature", class_signature)
    app.connect("build-finished", copy_front_page)
    return {"parallel_read_safe": True}
