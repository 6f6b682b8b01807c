"""One recording's report. Of the file's header it shows the channels' names, and nothing else."""

from pathlib import Path

from eeg_artifacts._version import __version__
from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.report.events import MAX_ROWS
from eeg_artifacts.cleaning.report.markup import (
    GREY,
    Markup,
    concatenate,
    format_duration,
    fraction_cell,
    page,
    section,
    table,
    tag,
    word_for,
)
from eeg_artifacts.cleaning.report.pictures import Spectra, Traces
from eeg_artifacts.cleaning.report.script_data import script_data
from eeg_artifacts.errors import listing
from eeg_artifacts.utils.drawing import colour
from eeg_artifacts.utils.files import write_text

_MAX_WARNINGS = 50
_METHOD_OF_ACTION = {
    "repair": "An estimate of {} artifacts was subtracted inside their intervals, unless it was in doubt.",
    "keep": "Intervals of type {} were marked and left as they were.",
    "reject": "Intervals of type {} were marked for rejection.",
}


def _hint(*children: object) -> Markup:
    return tag("p", *children, class_="hint")


def _canvas(name: str, description: str) -> Markup:
    return tag("canvas", id=name, role="img", aria_label=description)


def _heading(analysis: Analysis, fractions: dict[str, float]) -> Markup:
    """The recording's name, its size, and the fractions of time in large figures."""
    channels = f"{len(analysis.rows)} EEG channel"
    if len(analysis.rows) > 1:
        channels += "s"
    rates = dict.fromkeys(segment.sfreq for segment in analysis.segments)
    rates_text = listing(f"{rate:g}" for rate in rates)
    figures = [tag("div", tag("b", f"{fraction:.1%}"), name) for name, fraction in fractions.items()]
    return concatenate(
        tag("h1", analysis.source.stem),
        tag("p", f"{channels}, {format_duration(analysis.source.duration)}, {rates_text} Hz"),
        tag("div", *figures, class_="figures"),
    )


def _warnings_section(analysis: Analysis) -> Markup:
    messages = list(dict.fromkeys(analysis.source.warnings))[:_MAX_WARNINGS]
    if not messages:
        return Markup()
    items = [tag("li", text[:1].upper() + text[1:]) for text in messages]
    return section("Warnings", tag("ul", *items), class_="warnings")


def _map_section(analysis: Analysis, omissions: str) -> Markup:
    keys = []
    for index, label in enumerate(analysis.labels):
        swatch = tag("i", style=f"background: {colour(label, index)}")
        keys.append(tag("span", swatch, word_for(label)))
    return section(
        "Map",
        tag("p", *keys, class_="legend"),
        _canvas("map", "Artifacts by channel and time"),
        _hint("Click to see the traces there. ", omissions),
    )


def _traces_section(traces: Traces) -> Markup:
    bar = tag(
        "div",
        tag("p", id="shown", aria_live="polite"),
        tag("button", "Previous", id="previous", type="button"),
        tag("button", "Next", id="next", type="button"),
        class_="bar",
    )
    rate = traces["points"] / traces["seconds"]
    hint = _hint(
        f"Grey is the recording and black the result, at {rate:g} points a second. "
        f"Dashed boxes were kept or rejected. An event is boxed on its {MAX_ROWS} largest channels at most."
    )
    return section("Before and after", bar, _canvas("traces", "The signal before and after"), hint, id="viewer")


def _events_section() -> Markup:
    return section(
        "Events",
        tag("div", tag("table", id="events"), class_="scroll short"),
        tag("button", id="more", type="button"),
    )


def _channels_section(analysis: Analysis) -> Markup:
    """Each channel's fractions of time, under their mean."""
    colours = {label: colour(label, index) for index, label in enumerate(analysis.labels)}
    colours |= dict.fromkeys(("any", "repaired", "rejected"), GREY)
    means = {name: analysis.mean_fraction(intervals) for name, intervals in analysis.groups().items()}
    all_channels = {"channel": "All", "status": "", **means}
    rows = []
    for channel in (all_channels, *analysis.summary):
        cells = [fraction_cell(channel[name], shade) for name, shade in colours.items()]
        rows.append([channel["channel"], channel["status"], *cells])
    header = ["channel", "status", *map(word_for, colours)]
    return section("Share of time", table(header, rows, id="channels"))


def _spectra_section(spectra: Spectra) -> Markup:
    return section(
        "Spectra",
        _canvas("spectra", "Power before and after"),
        _hint(f"The mean over good channels of {spectra['segments']} evenly spaced segments."),
    )


def _settings_section(analysis: Analysis) -> Markup:
    actions = [f"{word_for(label)}: {action}" for label, action in (analysis.actions or {}).items()]
    others = [name for row, name in enumerate(analysis.source.ch_names) if row not in analysis.rows]
    settings = {
        "Software": f"eeg-artifacts {__version__}",
        "Model": analysis.detector.name,
        "Sensitivity": f"{analysis.sensitivity:g}",
        "Actions": ", ".join(actions),
        "Not EEG, and left alone": listing(others, 60) or "no channel",
    }
    entries = [concatenate(tag("dt", name), tag("dd", text)) for name, text in settings.items()]
    return section("Model and settings", tag("dl", *entries))


def _methods_section(analysis: Analysis, fractions: dict[str, float]) -> Markup:
    """A paragraph for the methods of a paper."""
    sentences = [
        f"Artifacts were detected on each EEG channel with eeg-artifacts {__version__} ({analysis.detector.name}, "
        f"sensitivity {analysis.sensitivity:g})."
    ]
    actions = analysis.actions or {}
    for action, method in _METHOD_OF_ACTION.items():
        words = [word_for(label) for label in actions if actions[label] == action]
        if words:
            sentences.append(method.format(listing(words, 20)))
    sentences.append(
        f"Averaged over channels, {fractions['affected']:.1%} of the time was affected, "
        f"{fractions['repaired']:.1%} repaired and {fractions['rejected']:.1%} rejected."
    )
    sentences.append("All other samples were unchanged: no filter or new reference was applied.")
    return section(
        "Methods",
        tag("blockquote", " ".join(sentences)),
        _hint("This is not a medical device. Read the original recording before any clinical decision."),
    )


def write_report(analysis: Analysis, path: Path) -> None:
    """Write the report of a cleaned recording as one HTML file."""
    data, omissions = script_data(analysis)
    fractions = {
        "affected": analysis.mean_fraction(analysis.intervals),
        "repaired": analysis.mean_fraction(analysis.with_action("repair")),
        "rejected": analysis.mean_fraction(analysis.with_action("reject")),
    }
    body = concatenate(
        _heading(analysis, fractions),
        _warnings_section(analysis),
        tag("noscript", "The map, the traces and the events need JavaScript."),
        section("Look here first", tag("div", id="noticed")),
        _map_section(analysis, omissions),
        _traces_section(data["traces"]),
        _events_section(),
        _channels_section(analysis),
        _spectra_section(data["spectra"]),
        _settings_section(analysis),
        _methods_section(analysis, fractions),
    )
    write_text(path, page(f"{analysis.source.stem}: EEG artifacts", body, data=data))
