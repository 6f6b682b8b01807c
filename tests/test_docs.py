"""The docs' examples run, their links lead somewhere, and the reference tables name every key."""

import importlib
import re
import shlex
import shutil

import pytest
from support import ROOT, SITES, eeg, write_edf

import architectures
import eeg_artifacts
import experiments
from eeg_artifacts import cli
from eeg_artifacts.preprocessing.steps import Steps
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.settings import Simulation
from experiments import Experiment, experiment
from experiments.config.schema import Config, Search, Split, Training

PAGES = {path.stem: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
EXAMPLES = {name: re.findall(r"```(sh|python)\n(.*?)```", page, re.S) for name, page in sorted(PAGES.items())}


def cut_short(config, epochs, max_trials, apply_overrides=experiment.apply_overrides):
    config = apply_overrides(config, 1, 1)
    if config.transfer:
        config = config.replace(transfer=config.transfer.replace(from_scratch=False))
    return config.replace(
        simulation=config.simulation.replace(people=6, recordings=6, duration=20),
        split=config.split.replace(folds=1),
        training=config.training | {"steps_per_epoch": 2, "batch_size": 4},
    )


def run_line(line):
    match shlex.split(line, comments=True):
        case ["eeg-artifacts", *arguments]:
            return cli.main(arguments)
        case ["python", "-m", module, *arguments]:
            return importlib.import_module(module).main(arguments)


@pytest.mark.parametrize("page", [name for name, blocks in EXAMPLES.items() if blocks])
def test_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(experiment, "apply_overrides", cut_short)
    shutil.copy(ROOT / "grid.yaml", tmp_path)
    for name in ("recording.edf", "study/a.edf", "study/b.edf"):
        write_edf(tmp_path / name, eeg()[0], SITES, 256)
    for language, block in EXAMPLES[page]:
        if language == "python":
            exec(block, {})
        for line in block.splitlines() if language == "sh" else ():
            assert run_line(line) == 0, line


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT if page == "README" else ROOT / "docs") / (file or f"{page}.md")
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.M) if anchor else []
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings)], anchor


def test_the_api_page_names_all_that_is_public():
    names = [name for package in (eeg_artifacts, architectures, experiments) for name in package.__all__]
    assert [name for name in names if f"`{name}" not in PAGES["api"]] == []


@pytest.mark.parametrize(
    "block", [block for name in sorted(PAGES) for block in re.findall(r"```yaml\n(.*?)```", PAGES[name], re.S)]
)
def test_configs(block, tmp_path):
    (tmp_path / "a.yaml").write_text(block)
    assert Experiment.from_yaml(tmp_path / "a.yaml")._config.models


@pytest.mark.parametrize(
    ("page", "settings"),
    [
        ("data", Recipe),
        ("simulation", Simulation),
        ("preprocess", Steps),
        *(("configs", each) for each in (Config, Search, Split, Training)),
    ],
)
def test_every_key_is_documented(page, settings):
    assert [key for key in settings.model_fields if not re.search(rf"`{key}`|\n{key}:", PAGES[page])] == []
