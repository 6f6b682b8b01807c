"""Which findings become annotations of the cleaned recording."""

import mne
import numpy as np
import pytest
from support import as_raw, eeg

from eeg_artifacts import InputError, clean
from eeg_artifacts.cleaning.options import Options

OWN = ["standard", "target", "standard"]
EVERY_FINDING = None


def cleaned(events, annotate=None):
    raw = as_raw(eeg()[0])
    raw.set_annotations(mne.Annotations(np.arange(len(events)) * 3 + 1.0, 0, events))
    return raw, clean(raw, actions={"musc": "reject"}, annotate=annotate)


@pytest.mark.parametrize(
    ("events", "annotate", "added"),
    [
        (OWN, None, {"BAD_musc"}),
        (OWN, "all", EVERY_FINDING),
        (OWN, "none", set()),
        ([], None, EVERY_FINDING),
        (["BAD_by_hand"], None, EVERY_FINDING),
        ([], "rejected", {"BAD_musc"}),
    ],
)
def test_the_copy_gets_the_chosen_findings_and_the_result_keeps_all(events, annotate, added):
    _, result = cleaned(events, annotate)
    found = set(result.annotations.description)
    assert found >= {"BAD_musc", "repaired_eyem"}
    assert set(result.raw.annotations.description) == {*events, *(found if added is EVERY_FINDING else added)}
    assert len(result.annotations) == len(result.table)


def test_mne_finds_the_same_events_after_cleaning():
    raw, result = cleaned(OWN)
    events, codes = mne.events_from_annotations(raw, verbose="error")
    new_events, new_codes = mne.events_from_annotations(result.raw, verbose="error")
    assert new_codes == codes == {"standard": 1, "target": 2}
    assert new_events.tolist() == events.tolist()


def test_a_mistyped_choice_is_refused():
    with pytest.raises(InputError, match="Did you mean 'rejected'"):
        clean(as_raw(eeg(2)[0]), annotate="reject")


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"picks": ["A B"]}, {"picks": ["A", "B"]}),
        ({"sensitivity": 0.5}, {"sensitivity": 0.5000001}),
        ({"sfreq": 256}, {}),
        ({"annotate": "all"}, {}),
        ({"actions": "keep"}, {"actions": "reject"}),
    ],
)
def test_other_options_are_recorded_as_other_settings(one, other):
    assert Options(**one).settings() != Options(**other).settings()
