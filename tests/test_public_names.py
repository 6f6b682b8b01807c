"""`help()` on a public name is enough to use it."""

import inspect
import logging
import re

import numpy as np
import pytest

import architectures
import eeg_artifacts
from eeg_artifacts import Cleaning, Corpus, Data, InputError
from eeg_artifacts.recipe import Recipe
from experiments import Experiment, Tester

MODELS = [getattr(architectures, name) for name in architectures.__all__]
METHODS = [
    method
    for owner in (Data, Experiment, Tester, Cleaning)
    for name, method in inspect.getmembers(owner, inspect.isroutine)
    if not name.startswith("_") and (inspect.isfunction(method) or inspect.ismethod(method))
]
FUNCTIONS = [eeg_artifacts.clean, eeg_artifacts.detect, eeg_artifacts.evaluate, eeg_artifacts.preprocess, *METHODS]


@pytest.mark.parametrize("public", [*FUNCTIONS, Data, Experiment, *MODELS], ids=lambda each: each.__qualname__)
def test_the_docstring_has_each_parameter_and_an_example(public):
    text = inspect.getdoc(public)
    headings = re.findall(r"^\**(\w[\w, ]*?)(?: : .*)?$", text, re.M)
    described = {name for heading in headings for name in heading.split(", ")}
    assert set(inspect.signature(public).parameters) - {"self", "kwargs"} <= described
    assert ">>> " in text
    assert inspect.isclass(public) or "Returns" in described


@pytest.mark.parametrize("model", MODELS, ids=lambda each: each.__name__)
def test_a_models_example_shows_its_layers(model, capsys):
    example = "\n".join(re.findall(r">>> (.*)", model.__doc__))
    exec(example, {"np": np, model.__name__: model})
    assert len(re.findall(r"\((Dense|Conv\dD)\)", capsys.readouterr().out)) > 1


def test_datas_keywords_are_the_recipes():
    assert set(Recipe.model_fields) <= set(inspect.signature(Data).parameters)
    assert Data()._recipe.to_json() == Recipe().to_json()
    assert Data(SFreq=256)._recipe.sfreq == 256
    with pytest.raises(InputError, match="Did you mean 'window'"):
        Data(windw=3)


def test_messages_can_be_silenced(capsys, caplog):
    data = Data(simulation={"people": 3, "recordings": 3, "duration": 10})
    assert isinstance(data.load(), Corpus)
    assert "synthetic" in capsys.readouterr().err
    with caplog.at_level(logging.WARNING, "eeg_artifacts"):
        data.load()
    assert not capsys.readouterr().err
