"""Which channels are EEG: known caps, the makers' habits, BIDS tables, and that every command chooses alike."""

import warnings

import mne
import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from support import HEADER, UNFILTERED, as_raw, eeg, noise, write_edf, write_labelled

from eeg_artifacts import Data, DataWarning, InputError, clean
from eeg_artifacts.corpus.windows import read_batch
from eeg_artifacts.formats.mne_source import MneSource
from eeg_artifacts.formats.opening import open_source
from eeg_artifacts.formats.picks import choose_eeg, pick_eeg, sites_of, split_by_head
from eeg_artifacts.formats.recording import open_eeg
from eeg_artifacts.formats.source import Source
from eeg_artifacts.signals.channels import canonical, electrodes, position
from eeg_artifacts.signals.conditioning import condition

CLINICAL = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz".split()  # noqa: SIM905
# Artinis's montages are of optodes.
TEMPLATES = [name for name in mne.channels.get_builtin_montages() if not name.startswith("artinis")]
# Plain numbers do not say which cap they belong to.
UNPLACED_WITHOUT_POSITIONS = ("easycap-M10", "easycap-M43", "mgh60", "mgh70")


class Named(Source):
    """A recording of which only the names are known, as in EDF."""

    segments = write = to_raw = annotations = None

    def __init__(self, names):
        super().__init__(None)
        self.ch_names = self.sites = list(names)
        self.types = ["eeg"] * len(names)


def split(text):
    return [name.strip() for name in text.split(",") if name.strip()]


def numbered(form, last, first=1):
    return [form.format(number) for number in range(first, last + 1)]


def styled(form, names=CLINICAL):
    return [form.format(name) for name in names]


def banks(letters):
    return [name for letter in letters for name in numbered(letter + "{}", 32)]


def chosen(source):
    return tuple([source.ch_names[row] for row in rows] for rows in choose_eeg(source))


def all_sites(source):
    return sites_of(source, range(len(source.ch_names)))


@pytest.mark.parametrize("template", TEMPLATES)
def test_every_cap_that_mne_knows_is_taken_whole(template):
    montage = mne.channels.make_standard_montage(template)
    cap = montage.ch_names
    for names in (cap, styled("EEG {}", cap), styled("EEG {}-REF", cap), [name.upper() for name in cap]):
        assert chosen(Named([*names, "VEOG", "EXG1", "Status"])) == (names, ["EXG1"])
    if template not in UNPLACED_WITHOUT_POSITIONS:
        assert np.mean([bool(electrodes(site)) for site in all_sites(Named(cap))]) > 0.8

    raw = as_raw(np.zeros((len(cap) + 2, 1)), names=[*cap, "VEOG", "EXG1"])
    source = MneSource(raw.set_montage(montage, on_missing="ignore", verbose="error"))
    assert chosen(source) == (cap, ["EXG1"])
    assert np.mean([bool(electrodes(site)) for site in all_sites(source)]) > 0.8


def write_eeglab(path, raw):
    """EEGLAB's X points to the nose and its Y to the left, in millimetres."""
    locations = np.zeros(len(raw.ch_names), [("labels", object), ("X", float), ("Y", float), ("Z", float)])
    right, front, up = 1000 * np.array([channel["loc"][:3] for channel in raw.info["chs"]]).T
    for key, values in {"labels": raw.ch_names, "X": front, "Y": -right, "Z": up}.items():
        locations[key] = values
    fields = {"nbchan": len(locations), "pnts": raw.n_times, "trials": 1, "srate": 128.0, "xmin": 0.0, "event": []}
    scipy.io.savemat(path, {**fields, "chanlocs": locations, "data": 1e6 * raw.get_data()}, appendmat=False)


@pytest.mark.parametrize("suffix", [".edf", ".bdf", ".vhdr", ".set", ".fif"])
@pytest.mark.parametrize("template", ["GSN-HydroCel-257", "biosemi128", "colin27_primed", "easycap-M43"])
def test_caps_are_taken_whole_in_every_format(tmp_path, template, suffix):
    montage = mne.channels.make_standard_montage(template)
    raw = as_raw(noise(len(montage.ch_names) + 1, 1), 128, [*montage.ch_names, "ECG"])
    raw.set_montage(montage, on_missing="ignore", verbose="error")
    path = tmp_path / f"a_raw{suffix}"
    if suffix == ".fif":
        raw.save(path, verbose="error")
    elif suffix == ".set":
        write_eeglab(path, raw)
    else:
        raw.export(path, verbose="error")
    assert chosen(open_source(path)) == (montage.ch_names, [])


ANT_ROWS = {"Z": 8, "L": 11, "R": 11, "LA": 3, "RA": 3, "LB": 5, "RB": 5, "LC": 5, "RC": 5, "LD": 4, "RD": 4}
# For each maker: the EEG, what is plainly something else, and what is left out with a warning.
MAKERS = {
    "Brain Products": (
        [*CLINICAL, *split("O9, O10, Iz, FTT9h, TPP10h, OI1h, FCz")],
        split("IO, vEOG, HEOG_L, ECG, x_dir, y_dir, ACC_X, GSR_MR_100_1, Resp, AUX1, Packet Counter, TRIGGER"),
        [],
    ),
    "BioSemi": (
        [*banks("ABCD"), "M1", "Right mastoid", "LEar", "Nz"],
        split("LO1, LO2, IO1, SO1, GSR1, Erg1, Resp, Plet, Temp, Status"),
        numbered("EXG{}", 8),
    ),
    "BioSemi, one amplifier": (styled("1-{}", banks("AB")), ["1-GSR1", "Status"], numbered("1-EXG{}", 8)),
    "BioSemi, a part": ([*numbered("A{}", 10), *numbered("B{}", 10), *numbered("C{}", 10)], [], []),
    "EGI": ([*numbered("E{}", 128), "VREF"], ["ECG", "STI 014", "EMG Leg", "DIN1"], []),
    "EGI with 10-10 names": ([*CLINICAL, *numbered("E{}", 12), "Vertex Reference"], [], []),
    "ANT": (
        [name for row, count in ANT_ROWS.items() for name in numbered("{}" + row, count)],
        ["EOG"],
        numbered("BIP{}", 24),
    ),
    "ANT, row first": (
        [*(name for row, count in ANT_ROWS.items() for name in numbered(row + "{}", count)), "Lm", "RM"],
        ["VEOGR"],
        [],
    ),
    "Neuroscan": (
        [*CLINICAL, *split("CB1, CB2, M1, M2, F11, F12, FT11, FT12, PO5")],
        split("HEO, VEO, HEOL, VEOU, EKG, EMG, Trigger"),
        [],
    ),
    "Neuroscan, numbered": (numbered("{}", 128), ["HEO", "VEO"], []),
    "Nihon Kohden": (
        [*styled("EEG {}-Ref"), "POL T1", "POL T2", "POL SP1", "POL Fpz"],
        split("POL DC01, POL $A1, POL $A2, POL EKG1, POL SpO2, POL EtCO2, POL Pulse, POL LOC"),
        ["POL E", "POL PG1", *numbered("POL X{}", 11)],
    ),
    "Natus": (
        [*CLINICAL, "T1", "T2", "Sp1", "Sp2"],
        split("LOC, ROC, CHIN1, ECGL, LAT1, RAT2, CHEST, ABD, FLOW, SNORE, DC1, DC12, OSAT, PR, Pleth, TRIG"),
        [*numbered("X{}", 18), *numbered("DIF{}", 4)],
    ),
    "Micromed": (
        styled("EEG {}-G2"),
        split("ECG1+ECG1-, EMG1+, MKR+, thor+, abdo+, xyz+, PULS+, BEAT+, SpO2+"),
        ["elA23"],
    ),
    "g.tec": (
        numbered("EEG {}", 8),
        split("Accelerometer X, Gyroscope Z, Battery Level, Counter, Validation Indicator"),
        [],
    ),
    "Emotiv": (split("AF3, T7, Pz, T8, AF4"), split("COUNTER, INTERPOLATED, RAW_CQ, CQ_AF3, CQ_T7, CQ_Pz"), []),
    "TUH": (
        styled("EEG {}-REF", [*CLINICAL, "T1", "SP1", "C3P"]),
        split("EEG EKG1-REF, EEG ROC-REF, EEG RESP1-REF, PHOTIC-REF, IBI, BURSTS, SUPPR"),
        numbered("EEG {}-REF", 32, 24),
    ),
    "sleep": (
        split("C3_M2, C4-M1, F3:M2, O1M2, EEG F4-A1"),
        split(
            "E1_M2, E2-M1, E1:M2, E2M2, EEG E1-A2, LOC-A2, ROC_A1, L-EOG, EOG(R), Left Eye, REye, LChin,"
            "Chin1-Chin2, Submental, L Leg, RLeg, Tib L, ECG II, II, LA-RA, Thermistor, Nasal Pressure, Cannula Flow,"
            "Thorax, Abdomen, Position, Light, Sound, HR, SaO2, CPAP, EEG LE-A2"
        ),
        [],
    ),
    "an ECoG grid beside the scalp": (CLINICAL, ["SEEG LH1", "ECoG 12", "DBS 0-1"], numbered("G{}", 64)),
    "depth electrodes beside the scalp": (
        CLINICAL,
        [],
        [*numbered("LH{}", 10), *numbered("RH{}", 10), *numbered("TB'{}", 8)],
    ),
    "depth electrodes alone": ([], ["ECG"], [*numbered("LH{}", 10), *numbered("B{}", 9), *numbered("A{}", 12), "C3"]),
    "an unknown suffix": ([*styled("{}-Lap"), "Oz"], ["EOG-Lap"], []),
    "a running number": ([f"Ch{number} {name}" for number, name in enumerate(CLINICAL)], [], []),
    "a second copy": (CLINICAL[:9], [], styled("{}_filt", CLINICAL[:3])),
    "E as a plain series": (numbered("E{}", 4), [], []),
    "E1 and E2 alone": (["E1", "E2"], ["Status"], []),
    "E1 and E2 beside EEG": (["EEG"], [], ["E1", "E2"]),
    "E1 and E2 with a reference": ([], ["E1-M2", "E2_M1"], []),
    "words": (["Left Temporal", "Right Temporal", "Polar"], ["Temp"], []),
    "a few names": (["Fp1", "Fp2"], [], ["Ch3"]),
    "cEEGrid": ([*numbered("L{}", 10), *numbered("R{}", 10)], [], []),
}


@pytest.mark.parametrize("maker", MAKERS)
def test_the_makers_names(maker):
    cap, others, doubtful = MAKERS[maker]
    assert chosen(Named([*cap, *others, *doubtful])) == (cap, doubtful)


@pytest.mark.parametrize(
    "forms",
    [
        ("{}-0", "{}-1"),
        ("1-{}", "2-{}"),
        ("S1_{}", "S2_{}"),
        ("P1_{}", "P2_{}"),
        ("{}_A", "{}_B"),
        ("{}", "{}_2"),
        ("{}_sub1", "{}_sub2"),
        ("mother {}", "infant {}"),
    ],
)
def test_two_people_are_both_placed_and_told_apart(forms):
    caps = [*styled(forms[0]), *styled(forms[1])]
    source = Named([*caps, *(form.format("EOG") for form in forms)])
    assert chosen(source) == (caps, [])
    assert all_sites(source)[:38] == CLINICAL * 2
    assert split_by_head(source, range(38)) == [list(range(19)), list(range(19, 38))]


def test_two_biosemi_caps_are_both_placed():
    source = Named([*styled("1-{}", banks("AB")), *styled("2-{}", banks("AB"))])
    assert all_sites(source) == mne.channels.make_standard_montage("biosemi64").ch_names * 2


def test_a_few_repeated_names_are_one_person():
    source = Named(["Fp1-0", "Fp2-0", *CLINICAL[2:], "Fp1-1", "Fp2-1"])
    assert all_sites(source) == [*CLINICAL, "Fp1", "Fp2"]
    assert split_by_head(source, range(21)) == [list(range(21))]


@pytest.mark.parametrize(
    ("template", "name", "neighbour"),
    [("easycap-M1", "O9", "I1"), ("colin27_primed", "C3'", "FC3"), ("colin27_alphabetic", "E3", "CP3")],
)
def test_a_caps_own_names_lie_where_its_template_puts_them(template, name, neighbour):
    names = mne.channels.make_standard_montage(template).ch_names
    site = all_sites(Named(names))[names.index(name)]
    assert np.linalg.norm(position(site) - position(neighbour)) < 0.03


@given(st.lists(st.text("EFpCAZz123-_ $'(µ.", max_size=8), max_size=12, unique=True))
def test_any_names_get_an_answer(names):
    cap, doubtful = chosen(Named(names))
    assert not set(cap) & set(doubtful)
    assert len(all_sites(Named(names))) == len(names)
    assert all(electrodes(canonical(name)) == electrodes(name) for name in names if electrodes(name))


def test_only_a_guess_is_warned_of_and_picks_overrule_it():
    source = Named([*CLINICAL, "X1", "ECG"])
    with pytest.warns(DataWarning, match=r"recording: X1: not taken for scalp EEG.*--picks"):
        assert pick_eeg(source, None) == list(range(19))
    assert pick_eeg(source, ["x1", "EEG FP1-REF"]) == [0, 19]


def test_the_files_own_types_come_first():
    types = ["eeg", "seeg", "ecog", "dbs", "eog", "mag"]
    assert chosen(MneSource(as_raw(np.zeros((6, 1)), names=CLINICAL[:6], types=types))) == (["Fp1"], [])


def test_a_sleep_studys_eye_leads_are_not_changed():
    raw = as_raw(eeg(6)[0][[0, 1, 0, 1]], names=["Fp1_M2", "Fp2_M1", "E1_M2", "E2_M1"])
    changed = (clean(raw).raw.get_data() != raw.get_data()).any(axis=1)
    assert changed.tolist() == [True, True, False, False]


def write_bids(root, names, tables, datatype="eeg"):
    """A recording, and for each path below the root a table of types."""
    path = write_edf(root / f"sub-01/ses-1/{datatype}/sub-01_ses-1_task-a_{datatype}.edf", names=names)
    for name, types in tables.items():
        rows = [f"{channel}\t{channel_type}\n" for channel, channel_type in types.items()]
        (root / name).write_text("name\ttype\n" + "".join(rows))
    return path


@pytest.mark.parametrize("is_described", [True, False])
def test_the_most_specific_table_that_applies_gives_the_types(tmp_path, is_described):
    names = ["Fp1", "Fp2", "Cz", "Pz"]
    if is_described:
        (tmp_path / "dataset_description.json").write_text("{}")
    tables = [
        "channels.tsv",
        "task-a_channels.tsv",
        "sub-01/sub-01_channels.tsv",
        "sub-01/ses-1/eeg/sub-01_ses-1_task-a_channels.tsv",
    ]
    for name, table in zip(names, tables, strict=True):
        types = dict.fromkeys(names, "MISC")
        others = {"sub-01/ses-1/eeg/sub-01_ses-1_task-b_channels.tsv": types}
        path = write_bids(tmp_path, names, {table: types | {name: "EEG"}, **others})
        assert chosen(open_source(path)) == ([name], [])


def test_the_table_overrules_names_unless_they_spell_another_type(tmp_path):
    types = {"POL X1": "EEG", "AUX1": "eeg", "E1": "EEG", "ECG": "EEG", "Fp1": "VEOG", "Cz": "n/a", "LOC": "n/a"}
    source = open_source(write_bids(tmp_path, list(types), {"task-a_channels.tsv": types}))
    assert chosen(source) == (["POL X1", "AUX1", "E1", "Cz"], ["ECG"])
    assert source.types[4] == "eog"


def test_a_table_may_spell_names_otherwise_lack_some_or_mistype(tmp_path):
    tables = {"task-a_channels.tsv": {"Fp1": "EOG", "POL X1": "EEG", "Pz": "EGG"}}
    path = write_bids(tmp_path, ["EEG FP1-REF", "POL X1", "Cz", "Pz"], tables)
    with pytest.warns(DataWarning) as caught:
        assert chosen(open_source(path)) == (["POL X1", "Cz"], [])
    assert "does not list all" in str(caught[0].message)
    assert "Pz: not taken for EEG" in str(caught[1].message)


@pytest.mark.parametrize(
    "text",
    [
        "Name;Type;Status\r\nFp1;EOG;good\r\nCz;EEG;BAD\r\n;;\r\n",
        'Our channels\n\n"status","name","type"\n"good","Fp1","EOG"\n"bad", "Cz","EEG"\n',
        'name\ttype\tstatus\tnote\nFp1\tEOG\tgood\t"loose\nCz \tEEG\tbad\n',
        'name\ttype\tnote\tstatus\nFp1\tEOG\t\tgood\nCz\tEEG\t"two\nlines"\tbad\n',
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, text):
    path = write_bids(tmp_path, ["Fp1", "Cz"], {})
    (tmp_path / "task-a_channels.tsv").write_text(text, "utf-16", newline="")
    source = open_source(path)
    assert (source.types, source.bads) == (["eog", "eeg"], ["Cz"])


def test_an_intracranial_recording_has_only_the_eeg_that_its_table_names(tmp_path):
    names = ["C3", "C4", "LH1", "Cz"]
    path = write_bids(tmp_path, names, {}, "ieeg")
    with pytest.raises(InputError, match="holds no EEG"):
        pick_eeg(open_source(path), None)
    types = dict(zip(names, ["SEEG", "ECOG", "DBS", "EEG"], strict=True))
    write_bids(tmp_path, names, {"sub-01/sub-01_channels.tsv": types}, "ieeg")
    assert chosen(open_source(path)) == (["Cz"], [])
    assert chosen(open_source(path.rename(path.with_stem(f"{path.stem}_clean")))) == (["Cz"], [])


@pytest.mark.parametrize("maker", ["BioSemi", "Nihon Kohden", "sleep", "ANT"])
@pytest.mark.parametrize("each_channel", [False, True])
def test_training_takes_what_cleaning_takes(tmp_path, maker, each_channel):
    cap, others, doubtful = MAKERS[maker]
    names = [*cap, *others, *doubtful]
    path = write_labelled(tmp_path / "a.edf", signal=noise(len(names), 2), names=names)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        corpus = Data(window=1, each_channel=each_channel, **UNFILTERED).load(tmp_path)
    taken = [name for recording in corpus.recordings for name in recording.ch_names]
    assert sorted(taken) == sorted(map(canonical, cap))
    assert open_eeg(path).ch_names == chosen(open_source(path))[0] == cap
    assert [", ".join(doubtful) in str(warning.message) for warning in caught] == [True] * bool(doubtful)


def test_a_recipes_channels_overrule_a_guess_by_name(tmp_path):
    write_labelled(tmp_path / "a.edf", names=["Fp1", "X1", "E1_M2"])
    assert Data(channels=["X1", "E1_M2"]).load(tmp_path).channels == ["X1", "E1_M2"]


def test_the_store_follows_a_changed_table(tmp_path):
    path = write_bids(tmp_path, ["Fp1", "Cz"], {})
    path.with_suffix(".csv").write_text(HEADER)
    for channel_type, n_channels in (("EEG", 2), ("EOG", 1)):
        (tmp_path / "task-a_channels.tsv").write_text(f"name\ttype\nFp1\t{channel_type}\nCz\tEEG\n")
        assert len(Data(each_channel=True).load(path).recordings) == n_channels


def test_artifact_net_is_trained_with_the_positions_that_it_cleans_with(tmp_path):
    path = write_labelled(tmp_path / "a.edf", signal=noise(32, 2), names=banks("A"))
    corpus = Data(encoding="repair", sfreq=256, window=2).load(path)
    batch = read_batch(corpus.recordings, corpus.recipe, np.array([[0, 0]]))
    _, context, _ = condition(noise(32, 2, 256), mne.channels.make_standard_montage("biosemi32").ch_names)
    np.testing.assert_array_equal(batch["context"][:, :8], context[:, :8])
