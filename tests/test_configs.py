import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from eeg_artifacts import InputError
from experiments import Experiment
from experiments.config.reading import PACKAGED
from experiments.config.schema import Config
from experiments.config.space import first_round
from experiments.search import tuner

CLEAN = """\
seed: 3
data:
  window: 2.5
  normalisation: zscore
training:
  learning_rate: [0.001, 0.01]
models:
  - architecture: CNNAttention
    attention: [true, false]
    num_heads: [2, 4]
"""


def read(folder, content):
    (folder / "a.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return Experiment.from_yaml(folder / "a.yaml")._config


def trials(config, method="grid", most=1000, cost=lambda hparams: 1.0):
    found = []
    tuner.search(first_round(config), method, most, config.seed, lambda hparams: found.append(hparams) or cost(hparams))
    return found


VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "upper case": CLEAN.upper(),
    "empty rows": CLEAN.replace("\n", "\n\t\n\n"),
    "title": "My search\n" + CLEAN,
    "title that starts like a key": "Search for blinks\n" + CLEAN,
    "empty name": CLEAN + "    name:\n",
    "quoted numbers": CLEAN.replace("[2, 4]", '["2", "4"]').replace("0.001", '"0.001"'),
    "decimal commas": CLEAN.replace("2.5", "2,5").replace("[0.001, 0.01]", "[0,001; 0,01]"),
    "exponents": CLEAN.replace("0.001", "1e-3"),
    "leading zero": CLEAN.replace("seed: 3", "seed: 003"),
}


@pytest.mark.parametrize("content", VARIANTS.values(), ids=VARIANTS)
def test_configs_as_people_save_them(tmp_path, content):
    own, clean = read(tmp_path, content), read(tmp_path, CLEAN)
    assert (own.seed, own.data, first_round(own)) == (clean.seed, clean.data, first_round(clean))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("window", "windw", r"line 3: data.windw: unknown key 'windw'. Did you mean 'window'\?"),
        ("zscore", "zcore", r"line 4: .*Did you mean 'zscore'\?"),
        ("models", "model", r"line 7: .*Did you mean 'models'\?"),
        ("CNNAttention", "BiConvLSMT", r"line 8: .*Did you mean 'BiConvLSTM'\?"),
        ("architecture", "architectur", r"line 8: .*Did you mean 'architecture'\?"),
        ("num_heads", "num_head", r"line 10: .*Did you mean 'num_heads'\?"),
        ("[2, 4]", "[2, many]", "line 10: .*'many' is not valid"),
        ("[2, 4]", "[2, -1]", "line 10: .*Give 1 or more"),
        ("[2, 4]", "[]", "line 10: .*empty"),
        ("[2, 4]", "[2, 4", "line 11: not valid YAML"),
        ("learning_rate: [0.001, 0.01]", "optimizer: [adam, adma]", r"line 6: .*Did you mean 'adam'\?"),
        ("[0.001, 0.01]", "[0,1, 0,2]", "line 6: .*two readings"),
        ("[0.001, 0.01]", "{min: 0.1, max: 1}", "line 6: .*random or bayesian"),
        ("window: 2.5", "lowpass: true", "line 3: .*Give a number"),
        ("seed: 3", "seed = 3", "line 2: not valid YAML"),
        ("seed: 3", "Seed 3", "line 2: not valid YAML"),
        ("[2, 4]", "[2:4]", "line 10: .*'2:4' has two readings"),
        ("learning_rate: [0.001, 0.01]", "epochs: 10:50", "line 6: .*'10:50' has two readings"),
        ("learning_rate: [0.001, 0.01]", "steps_per_epoch: [500, 2.000]", "line 6: .*'2.000' has two readings"),
        ("2.5", "-1", "line 3: data.window: -1 is not valid"),
        ("2.5", "yes", "line 3: .*Give a number"),
        ("seed: 3", "seed: 3\nSeed: 4", "line 2: .*twice"),
        ("seed: 3", "format_version: 2", "line 1: .*Upgrade"),
        ("seed: 3", "seed: !!python/object/apply:os.getpid []", "line 1: not valid YAML"),
        ("seed: 3", "simulation: {snr: [5, -5]}", r"line 1: simulation.snr: .*Expected \[lowest, highest\]"),
        ("seed: 3", "split: {train: 0.9}", "line 1: .*add up to 1"),
        ("    num_heads: [2, 4]", "  - architecture: SDNet", "line 10: .*task differs"),
    ],
)
def test_mistakes_name_their_line(tmp_path, old, new, message):
    with pytest.raises(InputError, match=r"a\.yaml, " + message):
        read(tmp_path, CLEAN.replace(old, new))


@given(st.integers(0, len(CLEAN)), st.integers(0, 20), st.text(":-[]{}&*!,;'\n #0a", max_size=3))
def test_a_damaged_config_is_read_or_gets_our_error(tmp_path_factory, place, length, junk):
    with contextlib.suppress(InputError):
        assert isinstance(
            read(tmp_path_factory.mktemp("config"), CLEAN[:place] + junk + CLEAN[place + length :]), Config
        )


@pytest.mark.parametrize("name", ["off", "none", "1.10", "010", "1:1", "7"])
def test_a_name_stays_as_it_was_typed(tmp_path, name):
    (space,) = first_round(read(tmp_path, f"{CLEAN}    name: {name}\n"))
    assert space.fixed == {"name": name}


def test_numbers_with_one_reading_are_kept(tmp_path):
    config = read(tmp_path, CLEAN + "    gain: 2.000\nsimulation: {duration: 1:30}\n")
    assert (first_round(config)[0].options["gain"], config.simulation.duration) == ([2], 90)


def test_a_config_can_build_on_a_packaged_one(tmp_path):
    config = read(tmp_path, "base: sdnet\nSimulation: {KINDS: muscle}\n")
    assert (config.simulation.kinds, config.simulation.recipe, config.data.sfreq) == (("muscle",), "sdnet", 256)


def test_a_mistyped_name():
    with pytest.raises(InputError, match="Did you mean 'sdnet'"):
        Experiment.from_yaml("sdnett")


@pytest.mark.parametrize("path", [ROOT / "grid.yaml", *sorted(PACKAGED.glob("*.yaml"))], ids=lambda path: path.stem)
def test_shipped_configs_are_valid(path):
    config = Experiment.from_yaml(path)._config
    assert config.models or config.transfer


def test_the_papers_grid_has_table_3s_size():
    spaces = first_round(Experiment.from_yaml("paper_grid")._config)
    assert [space.size() for space in spaces] == [5 * 3 * 3, 2 * 7 * 4 * 4 * 4]


def test_the_grid_skips_what_a_condition_rules_out(tmp_path):
    found = trials(
        read(tmp_path, CLEAN + "  - {architecture: LSTM, increase: [true, false], num_lstm_layers: [1, 2]}\n")
    )
    keys = ("attention", "num_heads", "num_lstm_layers", "increase")
    cnn = [(True, 2, None, None), (True, 4, None, None), (False, None, None, None)]
    lstm = [(None, None, 1, None), (None, None, 2, True), (None, None, 2, False)]
    assert len(found) == 12
    assert {(each["learning_rate"], *map(each.get, keys)) for each in found} == {
        (rate, *rest) for rate in (0.001, 0.01) for rest in cnn + lstm
    }


@pytest.mark.parametrize("method", ["random", "bayesian"])
def test_other_searches_are_seeded_and_survive_failures(method):
    config = Config.parse(
        {"search": {"method": method}, "models": {"architecture": "LSTM", "dropout": {"min": 0, "max": 0.5}}}
    )

    def dropouts():
        return [
            each["dropout"]
            for each in trials(config, method, 6, lambda each: each["dropout"] if each["dropout"] < 0.3 else None)
        ]

    first = dropouts()
    assert first == dropouts()
    assert len(first) == 6
    assert 0 <= min(first) < max(first) <= 0.5
