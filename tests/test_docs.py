"""The configs in the docs are valid, and the reference tables name every key."""

import re

import pytest
from support import ROOT

from eeg_artifacts.epilepsy.steps import Steps
from eeg_artifacts.recipe import Recipe
from eeg_artifacts.simulation.settings import Simulation
from experiments import Experiment
from experiments.config.schema import Config, Search, Split, Training

PAGES = {path.stem: path.read_text() for path in (ROOT / "docs").glob("*.md")}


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
