"""The part of a report in which a person reviews: the traces, the buttons with their keys, and the list of events."""

import re
import shlex

from eeg_artifacts.cleaning.analysis import Analysis
from eeg_artifacts.cleaning.report.events import MAX_ROWS
from eeg_artifacts.cleaning.report.markup import Markup, canvas, concatenate, hint, section, tag, void_tag
from eeg_artifacts.cleaning.report.script_data import Contents, ScriptData

_KEY_SIGNS = {"ArrowLeft": "←", "ArrowRight": "→", "Shift+": "⇧"}
_ACTION_WORDS = ("repaired", "kept", "rejected", "no artifact")  # In the order of the script's codes.
_SAFE_IN_DOUBLE_QUOTES = re.compile(r"[\w .,+=@#&;()'-]+")  # In the shells of Windows too.


def _kbd(key: str) -> Markup:
    for name, sign in _KEY_SIGNS.items():
        key = key.replace(name, sign)
    return tag("kbd", key, aria_hidden="true")


def _button(name: str, text: str, key: str, **attributes: object) -> Markup:
    """`script/controls.js` finds its command by its name, and takes its key from here."""
    return tag("button", text, _kbd(key), id=name, type="button", aria_keyshortcuts=key, **attributes)


def _group(description: str, *children: object) -> Markup:
    return tag("div", *children, class_="group", role="group", aria_label=description)


def _options(words: list[str] | tuple[str, ...]) -> Markup:
    return concatenate(*(tag("option", word, value=code) for code, word in enumerate(words)))


def _checkbox(name: str, text: str) -> Markup:
    return tag("label", void_tag("input", id=name, type="checkbox", checked="", autocomplete="off"), text)


def _filter(name: str, description: str, everything: str, options: Markup) -> Markup:
    first = tag("option", everything, value="")
    return tag("select", first, options, id=f"filter-{name}", aria_label=description, autocomplete="off")


def _filters(data: ScriptData) -> Markup:
    reviews = [tag("option", word, value=word) for word in ("undecided", "decided", "changed")]
    filters = [
        _filter("type", "Show the type", "all types", _options(data["labels"])),
        _filter("action", "Show the action", "all actions", _options(_ACTION_WORDS)),
        _filter("review", "Show by review", "decided or not", concatenate(*reviews)),
    ]
    if not data["traces"]["whole"]:
        filters.append(_checkbox("filter-traces", "only with traces"))
    return tag("div", *filters, id="filters", class_="group", role="group", aria_label="Filters")


def _top_bar(data: ScriptData) -> Markup:
    progress = _group(
        "Progress",
        tag("progress", id="progress-bar", aria_labelledby="progress"),
        tag("span", id="progress"),
    )
    saving = _group(
        "Saving",
        tag("span", id="saved", class_="hint"),
        _button("save", "Save review", "S", class_="main"),
    )
    return tag("div", _filters(data), progress, saving, class_="tools spread")


def _edge(edge: str, earlier_key: str, later_key: str) -> Markup:
    field = void_tag("input", id=edge, type="number", min=0, step="any", aria_label=f"{edge.title()} in seconds")
    return _group(
        f"Its {edge}",
        tag("label", edge.title(), for_=edge),
        _button(f"{edge}-earlier", "◂", earlier_key, aria_label=f"{edge.title()} earlier"),
        field,
        _button(f"{edge}-later", "▸", later_key, aria_label=f"{edge.title()} later"),
    )


def _controls(data: ScriptData) -> Markup:
    """A row to decide, a row to change the event, and a row for the rest."""
    stepping = _group(
        "Stepping",
        _button("previous", "Previous", "ArrowLeft"),
        _button("next", "Next", "ArrowRight"),
        _button("accept", "Accept", "A", class_="main", title="Accept it as it stands, and go on to the next"),
    )
    actions = _group(
        "What is done",
        _button("repair", "Repair", "R"),
        _button("keep", "Keep", "K", title="Undo its repair: leave the samples as recorded"),
        _button("reject", "Reject", "X", title="Mark it BAD_, so that MNE drops this time"),
        _button("no-artifact", "No artifact", "N", title="It is EEG: leave it as recorded, and do not mark it"),
    )
    history = _group(
        "Taking back",
        _button("reset", "Reset", "D", title="Take back all that you decided about this event"),
        _button("undo", "Undo", "Z"),
        _button("redo", "Redo", "Y"),
    )
    types = tag("select", _options(data["labels"]), id="type", aria_keyshortcuts="T")
    event = [
        _group("Its type", tag("label", "Type", _kbd("T"), for_="type"), types),
        _edge("start", "Q", "W"),
        _edge("stop", "O", "P"),
        _group("Events", _button("choose-channels", "Channels…", "C"), _button("add", "Add event…", "E")),
    ]
    channel = _group(
        "One channel",
        tag("label", "Channel", _kbd("⇧↑↓"), for_="channel"),
        tag("select", id="channel"),
        _button("mark", "Mark bad", "B"),
    )
    view = _group(
        "View",
        _button("earlier", "Earlier", "Shift+ArrowLeft"),
        _button("later", "Later", "Shift+ArrowRight"),
        _button("smaller", "Smaller", "-"),
        _button("larger", "Larger", "+"),
    )
    rows = [(stepping, actions, history), event, (channel, view, _checkbox("use-keys", "Use the keys"))]
    return concatenate(*(tag("div", *row, class_="tools") for row in rows))


def _argument(name: str) -> str:
    """A file's name as one argument of a command."""
    if name.startswith("-"):
        name = f"./{name}"
    if shlex.quote(name) != name and _SAFE_IN_DOUBLE_QUOTES.fullmatch(name):
        return f'"{name}"'
    return shlex.quote(name)


def _command(analysis: Analysis, review_name: str) -> str:
    """The call that applies a review. It names no folder, since reports get passed on."""
    has_own_model = not analysis.detector.name.startswith("bundled")
    if analysis.source.path is None:
        model = ", model=YOUR_MODEL" if has_own_model else ""
        return f"eeg_artifacts.clean(raw, labels={review_name!r}{model})"
    words = ["eeg-artifacts clean", _argument(analysis.source.path.name), "--labels", _argument(review_name)]
    if has_own_model:
        words.append("--model YOUR_MODEL")
    words.append("--out reviewed")
    if analysis.label_file:  # The last round's result may lie there.
        words.append("--overwrite")
    return " ".join(words)


def _applying(analysis: Analysis, review_name: str) -> Markup:
    return tag(
        "div",
        tag("p", "Nothing is applied yet. For this one recording, put the saved file beside the original and run:"),
        tag("pre", _command(analysis, review_name), id="command"),
        hint("If you save twice, your browser may add a number to the name. Use the newest file."),
        id="applying",
        hidden="",
    )


def _omissions(contents: Contents) -> Markup:
    if contents.data["traces"]["whole"]:
        return Markup()
    return tag(
        "p",
        f"To keep this page small, it has traces for {contents.n_drawn:,} of {len(contents.events):,} events, on up "
        f"to {MAX_ROWS} channels each: the largest, the least certain and a scatter of the rest. Untick “only with "
        "traces” to list the others. The map, the shares and the saved review cover every event.",
        class_="notice",
    )


def _picker() -> Markup:
    buttons = tag(
        "div",
        tag("button", "All", id="picker-all", type="button"),
        tag("button", "None", id="picker-none", type="button"),
        tag("span", id="picker-count", role="status"),
        tag("button", "Cancel", id="picker-cancel", type="button"),
        tag("button", "Done", id="picker-done", class_="main"),
        class_="group",
    )
    form = tag("form", tag("h3", id="picker-title"), tag("div", id="picker-channels"), buttons, id="picker-form")
    return tag("dialog", form, id="picker", aria_labelledby="picker-title")


def _legend(data: ScriptData) -> Markup:
    rate = data["traces"]["points"] / data["traces"]["seconds"]
    return hint(
        f"Grey is the recording and black the result with your decisions, at {rate:g} points a second. A box without "
        "an outline is repaired, a dashed one kept, a solid one rejected, and a dotted one no artifact. Click a box to "
        "select it, and drag a blue line to move that edge. Drag across the traces with a mouse to add an event. "
        "With Shift, the edges' keys take larger steps."
    )


def review_section(analysis: Analysis, contents: Contents) -> Markup:
    """The traces of one event, and all that a person can do about it."""
    data = contents.data
    no_storage = "This browser cannot keep your work. Save the review before you reload or close the page."
    viewer = tag(
        "div",
        _top_bar(data),
        tag("p", no_storage, id="no-storage", class_="notice", role="alert", hidden=""),
        tag("div", tag("p", id="shown", aria_live="polite"), hint(id="position"), id="caption"),
        canvas("traces", "The signal before and after"),
        tag("p", tag("b", id="message"), " ", tag("span", id="caveats"), id="notes", aria_live="polite"),
        _controls(data),
        _applying(analysis, data["review"]["name"]),
        id="viewer",
    )
    body = tag("div", _omissions(contents), viewer, _legend(data), _picker(), class_="scripted")
    return section("Review", tag("p", "The events need JavaScript, and a moment.", id="loading"), body, id="review")


def events_section() -> Markup:
    """The list, which the script fills."""
    pages = tag(
        "div",
        tag("button", "Previous page", id="previous-page", type="button"),
        tag("button", "Next page", id="next-page", type="button"),
        tag("span", id="page"),
        id="pages",
        class_="group",
    )
    listing = tag("div", tag("table", id="events", aria_label="Events"), class_="scroll short")
    return section("Events", listing, hint(id="no-events"), pages, class_="scripted")
