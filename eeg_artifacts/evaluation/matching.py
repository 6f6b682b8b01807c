"""Which channel of a copy is which of the original: by its name, and failing that by its signal."""

from collections import Counter

import numpy as np

from eeg_artifacts.evaluation.alignment import Part
from eeg_artifacts.evaluation.original import Original
from eeg_artifacts.evaluation.timeline import Timeline
from eeg_artifacts.formats.source import Source
from eeg_artifacts.signals.channels import canonical, electrodes

Pairs = dict[int, int]  # The copy's row, by the original's channel.

_COMPARED_SECONDS = 56
_MIN_AGREEMENT = 0.45  # Of two sketches, which is a correlation of about 0.65.


def by_name(original: Original, cleaned: Source) -> Pairs:
    """The channels that have the same name, or the same in another spelling."""
    pairs = {}
    for channel, name in enumerate(original.names):
        if name in cleaned.ch_names:
            pairs[channel] = cleaned.ch_names.index(name)
    own = {each: canonical(name) for each, name in enumerate(original.names) if each not in pairs}
    others = {row: canonical(name) for row, name in enumerate(cleaned.ch_names) if name not in original.source.ch_names}
    counts = Counter([*own.values(), *others.values()])
    row_of = {name: row for row, name in others.items()}
    for channel, name in own.items():
        if name in row_of and counts[name] == 2:
            pairs[channel] = row_of[name]
    return {channel: row for channel, row in pairs.items() if cleaned.rates[row]}


def spare_rows(original: Original, cleaned: Source, pairs: Pairs) -> list[int]:
    """The copy's voltages that are not known by their names, and share a rate with the others."""
    rows = []
    for row, name in enumerate(cleaned.ch_names):
        if cleaned.types[row] == "eeg" and row not in pairs.values() and name not in original.source.ch_names:
            rows.append(row)
    rates = Counter(cleaned.rates[row] for row in pairs.values() or rows).most_common(1)
    return [row for row in rows if cleaned.rates[row] == rates[0][0]]


def _may_be_same(original: Original, channel: int, name: str) -> bool:
    """Two names of electrodes are believed, since neighbours on a dense cap are much alike.

    The copy's name may add or drop the reference: Fp1-A1 can be Fp1. But if the original has F3 too, then Fp1-F3 is the
    difference of two of its channels, however much it resembles one of them.
    """
    own = electrodes(original.names[channel])
    other = electrodes(name)
    if not own or not other or own == other:
        return True
    is_difference = len(other) == 2 and any(electrodes(each)[:1] == other[1:] for each in original.names)
    return own[0] == other[0] and not is_difference


def by_signal(original: Original, cleaned: Source, known: Pairs, part: Part) -> Pairs:
    """Further pairs: channels that are nearly the same during a part, and more like each other than like any other."""
    rows = spare_rows(original, cleaned, known)
    if not rows or len(known) == len(original.rows):
        return {}
    start = max(part.start, -part.delay)
    stop = min(part.stop, start + _COMPARED_SECONDS)
    own = Timeline(original.source, original.rows)
    first = own.sketch(np.eye(own.n_channels), start + part.delay, stop + part.delay)
    second = Timeline(cleaned, rows).sketch(np.eye(len(rows)), start, stop)
    length = min(first.shape[1], second.shape[1])
    agreement = first[:, :length].astype(np.float32) @ second[:, :length].T / max(length, 1)
    pairs = {}
    for index, channel in enumerate(agreement.argmax(axis=0).tolist()):
        is_mutual = agreement[channel].argmax() == index
        is_alike = agreement[channel, index] >= _MIN_AGREEMENT
        may_be = channel not in known and _may_be_same(original, channel, cleaned.ch_names[rows[index]])
        if is_mutual and is_alike and may_be:
            pairs[channel] = rows[index]
    return pairs
