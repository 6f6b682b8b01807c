"""One recording's report. Of the file's header it shows the channels' names, and nothing else."""

from pathlib import Path

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.record import REPORT
from eeg_artifacts.cleaning.report.judging import Judgement, judge
from eeg_artifacts.cleaning.report.markup import (
    GREY,
    Markup,
    canvas,
    concatenate,
    format_duration,
    fraction_cell,
    hint,
    page,
    section,
    table,
    tag,
    word_for,
)
from eeg_artifacts.cleaning.report.methods import methods_section, settings_section
from eeg_artifacts.cleaning.report.opening import opening_section
from eeg_artifacts.cleaning.report.pictures import Spectra
from eeg_artifacts.cleaning.report.review_section import events_section, review_section
from eeg_artifacts.cleaning.report.script_data import script_data
from eeg_artifacts.errors import listing
from eeg_artifacts.labels.review import REVIEW
from eeg_artifacts.utils.drawing import colour
from eeg_artifacts.utils.files import write_text

_MAX_WARNINGS = 50


def _heading(analysis: Analysis, fractions: dict[str, float]) -> Markup:
    """The recording's name, its size, and the fractions of time in large figures."""
    channels = f"{len(analysis.rows)} EEG channel"
    if len(analysis.rows) > 1:
        channels += "s"
    rates = dict.fromkeys(segment.sfreq for segment in analysis.segments)
    rates_text = listing(f"{rate:g}" for rate in rates)
    figures = [tag("div", tag("b", f"{fraction:.1%}"), name) for name, fraction in fractions.items()]
    review_link = tag("a", "Review the events", href="#review")
    return concatenate(
        tag("h1", analysis.source.stem),
        tag("p", f"{channels}, {format_duration(analysis.source.duration)}, {rates_text} Hz. ", review_link),
        tag("div", *figures, class_="figures"),
    )


def _warnings_section(analysis: Analysis) -> Markup:
    messages = list(dict.fromkeys(analysis.source.warnings))[:_MAX_WARNINGS]
    if not messages:
        return Markup()
    items = [tag("li", text[:1].upper() + text[1:]) for text in messages]
    return section("Warnings", tag("ul", *items), class_="warnings")


def _map_section(analysis: Analysis) -> Markup:
    keys = []
    for index, label in enumerate(analysis.labels):
        swatch = tag("i", style=f"background: {colour(label, index)}")
        keys.append(tag("span", swatch, word_for(label)))
    return section(
        "Map",
        tag("p", *keys, class_="legend"),
        canvas("map", "Artifacts by channel and time"),
        hint(
            "Click to see the traces there. A triangle marks an event that you have changed. The colours, like every "
            "figure on this page, show the result as it was made, until you clean again."
        ),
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
        rows.append([channel["channel"], channel["status"], "", *cells])
    header = ["channel", "status", "review", *map(word_for, colours)]
    return section("Share of time", table(header, rows, id="channels"))


def _spectra_section(spectra: Spectra) -> Markup:
    return section(
        "Spectra",
        canvas("spectra", "Power before and after"),
        hint(f"The mean over good channels of {spectra['segments']} evenly spaced segments."),
    )


def _review_name(analysis: Analysis, path: Path) -> str:
    """Where a.edf and a.bdf lie side by side, a_edf_report.html saves a_edf_review.csv."""
    stem = analysis.source.stem
    is_of_bids = path.name.endswith(f"_desc-clean{REPORT}")
    if path.name.startswith(f"{stem}_") and path.name.endswith(REPORT) and not is_of_bids:
        stem = path.name.removesuffix(REPORT)
    return stem + REVIEW


def write_report(analysis: Analysis, path: Path, judgement: Judgement | None = None) -> None:
    """Write the report of a cleaned recording as one HTML file. It is judged now, unless that has been done."""
    contents = script_data(analysis, _review_name(analysis, path))
    fractions = {
        "affected": analysis.mean_fraction(analysis.groups()["any"]),
        "repaired": analysis.mean_fraction(analysis.with_action("repair")),
        "rejected": analysis.mean_fraction(analysis.with_action("reject")),
    }
    body = concatenate(
        _heading(analysis, fractions),
        _warnings_section(analysis),
        opening_section(judgement or judge(analysis), has_unit=analysis.has_unit),
        section("Look here first", tag("div", id="noticed"), class_="scripted"),
        _map_section(analysis),
        review_section(analysis, contents),
        events_section(),
        _channels_section(analysis),
        _spectra_section(contents.data["spectra"]),
        settings_section(analysis, contents.events),
        methods_section(analysis, contents.events, fractions),
    )
    write_text(path, page(f"{analysis.source.stem}: EEG artifacts", body, data=contents.data))
