"""One recording's report. Of the file's header it shows the channels' names, and nothing else."""

from pathlib import Path
from typing import Any

import numpy as np

from eeg_artifacts._version import __version__
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.decisions import REASONS
from eeg_artifacts.cleaning.report import pictures
from eeg_artifacts.cleaning.report.events import MOST_ROWS, as_events, by_urgency, worth_a_look
from eeg_artifacts.cleaning.report.markup import Markup, joined, page, share_cell, table, tag
from eeg_artifacts.errors import listing
from eeg_artifacts.utils.drawing import colour
from eeg_artifacts.utils.files import write_text

WORDS = {"eyem": "eye", "musc": "muscle", "elec": "electrode", "artf": "other"}
_DONE = {"repair": "repaired", "keep": "kept", "reject": "rejected"}
_MOST_EVENTS, _MOST_NOTICED = 10_000, 4


def clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return (
        f"{minutes // 60} h {minutes % 60} min"
        if minutes >= 60
        else f"{minutes} min {rest} s"
        if minutes
        else f"{seconds:.3g} s"
    )


def _methods(found: Analysis, shares: dict[str, float]) -> str:
    actions = found.actions or {}
    kinds = {
        done: [WORDS.get(name, name) for name, action in actions.items() if action == key]
        for key, done in _DONE.items()
    }
    steps = {
        "repaired": "An estimate of {} artifacts was subtracted inside their intervals, unless it was in doubt",
        "kept": "Intervals of type {} were marked and left as they were",
        "rejected": "Intervals of type {} were marked for rejection",
    }
    return (
        f"Artifacts were detected on each EEG channel with eeg-artifacts {__version__} ({found.detector.name}, "
        f"sensitivity {found.sensitivity:g}). "
        + "".join(f"{step.format(listing(kinds[done], 20))}. " for done, step in steps.items() if kinds[done])
        + "Averaged over channels, {affected:.1%} of the time was affected, {repaired:.1%} repaired and {rejected:.1%} "
        "rejected. All other samples were unchanged: no filter or new reference was applied.".format(**shares)
    )


def _section(title: str, *body: object, **attributes: object) -> Markup:
    return tag("section", tag("h2", title), *body, **attributes)


def _legend(found: Analysis) -> Markup:
    keys = (
        tag("span", tag("i", style=f"background: {colour(label, index)}"), WORDS.get(label, label))
        for index, label in enumerate(found.labels)
    )
    return tag("p", *keys, class_="legend")


def _channels(found: Analysis) -> Markup:
    columns = {label: colour(label, index) for index, label in enumerate(found.labels)}
    columns |= dict.fromkeys(("any", "repaired", "rejected"), "#666666")
    mean = {"channel": "All", "status": ""} | {key: found.mean_share(each) for key, each in found.groups().items()}
    rows = (
        [row["channel"], row["status"], *(share_cell(row[key], shade) for key, shade in columns.items())]
        for row in (mean, *found.summary)
    )
    return table(["channel", "status", *(WORDS.get(key, key) for key in columns)], rows, id="channels")


def _data(found: Analysis) -> tuple[dict[str, Any], str]:
    """What the page's script draws, and a sentence on what had to be left out."""
    events = as_events(found.intervals)
    urgent = by_urgency(events)[:_MOST_EVENTS]
    traces, drawn = pictures.traces(found, events[urgent])
    listed, has_trace = np.sort(urgent), set(urgent[:drawn].tolist())
    places = {row: place for place, row in enumerate(found.rows)}
    rows = [
        [
            *(round(value, 3) for value in event[:5]),
            *event[5:9],
            [places[r] for r in event[9] if r >= 0],
            index in has_trace,
        ]
        for index, event in zip(listed.tolist(), events[listed].tolist(), strict=True)
    ]
    noticed = {
        title: np.searchsorted(listed, order[:_MOST_NOTICED]).tolist() for title, order in worth_a_look(events).items()
    }
    left_out = "" if traces["whole"] else (
        f"To keep this page small, it has traces for {drawn:,} of {len(events):,} events, on up to {MOST_ROWS} "
        "channels each: the largest, the least certain and a scatter of the rest."
        + f" The list holds {len(listed):,} of them." * (len(listed) < len(events))
        + " The map, the shares and the label file cover everything."
    )  # fmt: skip
    return {
        "duration": found.source.duration,
        "view": pictures.VIEW,
        "unit": "µV" if found.has_unit else "units",
        "channels": [found.source.ch_names[row] for row in found.rows],
        "labels": [WORDS.get(label, label) for label in found.labels],
        "colours": [colour(label, index) for index, label in enumerate(found.labels)],
        "actions": list(_DONE.values()),
        "reasons": REASONS,
        "events": rows,
        "noticed": noticed,
        "map": pictures.time_map(found),
        "traces": traces,
        "spectra": pictures.spectra(found),
    }, left_out


def write_report(found: Analysis, path: Path) -> None:
    source, (data, left_out) = found.source, _data(found)
    groups = {
        "affected": found.intervals,
        "repaired": found.with_action("repair"),
        "rejected": found.with_action("reject"),
    }
    shares = {name: found.mean_share(intervals) for name, intervals in groups.items()}
    rates = listing(f"{rate:g}" for rate in dict.fromkeys(segment.sfreq for segment in found.segments))
    others = [name for row, name in enumerate(source.ch_names) if row not in found.rows]
    settings = {
        "Software": f"eeg-artifacts {__version__}",
        "Model": found.detector.name,
        "Sensitivity": f"{found.sensitivity:g}",
        "Actions": ", ".join(f"{WORDS.get(name, name)}: {action}" for name, action in (found.actions or {}).items()),
        "Not EEG, and left alone": listing(others, 60) or "no channel",
    }
    warnings = [tag("li", text[:1].upper() + text[1:]) for text in list(dict.fromkeys(source.warnings))[:50]]
    buttons = (
        tag("button", text, id=name, type="button") for name, text in (("previous", "Previous"), ("next", "Next"))
    )
    hint = f"The mean over good channels of {data['spectra']['segments']} evenly spaced segments."
    body = joined(
        tag("h1", source.stem),
        tag("p", f"{len(found.rows)} EEG channel{'s' * (len(found.rows) > 1)}, {clock(source.duration)}, {rates} Hz"),
        tag("div", *(tag("div", tag("b", f"{share:.1%}"), name) for name, share in shares.items()), class_="figures"),
        _section("Warnings", tag("ul", *warnings), class_="warnings") if warnings else "",
        tag("noscript", "The map, the traces and the events need JavaScript."),
        _section("Look here first", tag("div", id="noticed")),
        _section(
            "Map",
            _legend(found),
            tag("canvas", id="map", role="img", aria_label="Artifacts by channel and time"),
            tag("p", "Click to see the traces there. ", left_out, class_="hint"),
        ),
        _section(
            "Before and after",
            tag("div", tag("p", id="shown", aria_live="polite"), *buttons, class_="bar"),
            tag("canvas", id="traces", role="img", aria_label="The signal before and after"),
            tag(
                "p",
                f"Grey is the recording and black the result, at {data['traces']['points'] // 2} points a second. "
                f"Dashed boxes were kept or rejected. An event is boxed on its {MOST_ROWS} largest channels at most.",
                class_="hint",
            ),
            id="viewer",
        ),
        _section(
            "Events",
            tag("div", tag("table", id="events"), class_="scroll short"),
            tag("button", id="more", type="button"),
        ),
        _section("Share of time", _channels(found)),
        _section(
            "Spectra",
            tag("canvas", id="spectra", role="img", aria_label="Power before and after"),
            tag("p", hint, class_="hint"),
        ),
        _section(
            "Model and settings",
            tag("dl", *(joined(tag("dt", key), tag("dd", text)) for key, text in settings.items())),
        ),
        _section(
            "Methods",
            tag("blockquote", _methods(found, shares)),
            tag(
                "p",
                "This is not a medical device. Read the original recording before any clinical decision.",
                class_="hint",
            ),
        ),
    )
    write_text(path, page(f"{source.stem}: EEG artifacts", body, data=data))
