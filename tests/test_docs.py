"""The docs' examples run, their links lead somewhere, and the reference tables name every key."""

import importlib
import re
import shlex
import shutil
import subprocess
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import yaml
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

PAGES = {path.stem: path.read_text("utf-8") for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]}
STEP = re.compile(
    r"<!-- setup\n(?P<setup>.*?)-->"
    r"|<!-- file: (?P<name>\S+) -->\s*```\w*\n(?P<text>.*?)```"
    r"|```python\n(?P<python>.*?)```"
    r"|```sh\n(?P<sh>.*?)```",
    re.S,
)


def cut_short(config, epochs, max_trials, apply_overrides=experiment.apply_overrides):
    config = apply_overrides(config, 1, 1)
    if config.transfer:
        config = config.replace(transfer=config.transfer.replace(from_scratch=False))
    return config.replace(
        simulation=config.simulation.replace(people=6, recordings=6, duration=20),
        split=config.split.replace(folds=1, test_folds=None),
        training=config.training | {"steps_per_epoch": 2, "batch_size": 4},
    )


def run_line(line):
    """Our own commands run in this process, which saves their imports. Any other goes to the shell."""
    match shlex.split(line, comments=True):
        case []:
            return 0
        case ["eeg-artifacts", *arguments]:
            return cli.main(expanded(arguments))
        case ["python", "-m", module, *arguments]:
            return importlib.import_module(module).main(expanded(arguments))
        case ["mkdir" | "cp" | "mv" | "rm" | "ls" | "cat" | "head", *_]:
            return subprocess.run(line, shell=True).returncode
    pytest.fail(f"{line!r} cannot be run as a test: put it in a `console` block")


def expanded(arguments):
    """With the file names that a shell would put for each pattern."""
    words = []
    for argument in arguments:
        matches = []
        if "*" in argument:
            matches = sorted(map(str, Path().glob(argument)))
        words += matches or [argument]
    return words


@pytest.mark.parametrize("page", [name for name in sorted(PAGES) if STEP.search(PAGES[name])])
def test_examples(page, tmp_path, monkeypatch):
    """A page's examples run in order, in one folder and one namespace, as they would for a reader."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(experiment, "apply_overrides", cut_short)
    shutil.copy(ROOT / "grid.yaml", tmp_path)
    for name in ("recording.edf", "study/a.edf", "study/b.edf"):
        write_edf(tmp_path / name, eeg()[0], SITES, 256)
    namespace = {}
    for step in STEP.finditer(PAGES[page]):
        if step["setup"]:
            exec(textwrap.dedent(step["setup"]), {})
        elif step["name"]:
            Path(step["name"]).parent.mkdir(parents=True, exist_ok=True)
            Path(step["name"]).write_text(textwrap.dedent(step["text"]), encoding="utf-8")
        elif step["python"]:
            exec(textwrap.dedent(step["python"]), namespace)
        else:
            for line in step["sh"].replace("\\\n", "").splitlines():
                assert run_line(line) == 0, line
    plt.close("all")


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (ROOT if page == "README" else ROOT / "docs") / (file or f"{page}.md")
        assert target.exists(), file
        headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M) if anchor else []
        assert anchor in ["", *(re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings)], anchor


def test_the_api_page_names_all_that_is_public():
    names = [name for package in (eeg_artifacts, architectures, experiments) for name in package.__all__]
    assert [name for name in names if f"`{name}`" not in PAGES["api"]] == []


def test_the_citation_is_of_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert citation["version"] == eeg_artifacts.__version__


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
