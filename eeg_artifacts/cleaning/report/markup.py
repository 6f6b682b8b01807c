"""HTML in which users' text stays text, and the parts that a report and a batch's index share."""

import html
import json
from collections.abc import Iterable
from pathlib import Path

GREY = "#666666"
_WORDS = {"eyem": "eye", "musc": "muscle", "elec": "electrode", "artf": "other"}
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"
# The files of `script/`, which share their names. The last one opens the report.
_SCRIPTS = (
    *("data", "events", "decisions", "storage", "signals", "effects", "saving"),  # What is known and decided.
    *("text", "plot", "map", "traces", "caveats", "spectra", "list", "channels"),  # What is shown.
    *("view", "editing", "controls", "pointer", "main"),  # What a person can do.
)


class Markup(str):
    """Finished HTML. Every other string is escaped."""


def concatenate(*children: object) -> Markup:
    """The children one after another, as HTML."""
    parts = []
    for child in children:
        if isinstance(child, Markup):
            parts.append(str(child))
        else:
            parts.append(html.escape(str(child)))
    return Markup("".join(parts))


def void_tag(name: str, **attributes: object) -> Markup:
    """An element without content. The attribute `class_` becomes `class`, and `aria_label` becomes `aria-label`."""
    opening = name
    for key, value in attributes.items():
        attribute = key.rstrip("_").replace("_", "-")
        opening += f' {attribute}="{concatenate(value)}"'
    return Markup(f"<{opening}>")


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """An element, with attributes as in `void_tag`."""
    return Markup(f"{void_tag(name, **attributes)}{concatenate(*children)}</{name}>")


def hint(*children: object, **attributes: object) -> Markup:
    """A paragraph in small print."""
    return tag("p", *children, class_="hint", **attributes)


def canvas(name: str, description: str) -> Markup:
    """A picture that the script draws."""
    return tag("canvas", id=name, role="img", aria_label=description)


def section(title: str, *children: object, **attributes: object) -> Markup:
    """A section under its heading."""
    return tag("section", tag("h2", title), *children, **attributes)


def _cell(value: object) -> Markup:
    if isinstance(value, Markup) and value.startswith("<td"):
        return value
    return tag("td", value)


def table(header: Iterable[object], rows: Iterable[Iterable[object]], **attributes: object) -> Markup:
    """A table that scrolls where it is wider than the page. A value may be a finished `td`."""
    titles = [tag("th", name, scope="col") for name in header]
    lines = [tag("tr", *map(_cell, row)) for row in rows]
    head = tag("thead", tag("tr", *titles))
    body = tag("tbody", *lines)
    return tag("div", tag("table", head, body, **attributes), class_="scroll")


def fraction_cell(fraction: float, colour: str = GREY) -> Markup:
    """A table's cell with a percentage on a bar of that length."""
    text = f"{fraction:.1%}"
    if 0 < fraction < 0.0005:  # It would read as none at all.
        text = "<0.1%"
    bar = f"background: linear-gradient(to right, {colour}44 {100 * fraction:.1f}%, transparent 0)"
    return tag("td", text, class_="number", style=bar)


def word_for(label: str) -> str:
    """A type of artifact in plain words, such as "eye" for `eyem`."""
    return _WORDS.get(label, label)


def format_duration(seconds: float) -> str:
    """Such as "7.5 s", "3 min 20 s" or "8 h 15 min"."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    if minutes:
        return f"{minutes} min {rest} s"
    return f"{seconds:.3g} s"


def _asset(name: str) -> Markup:
    return Markup((Path(__file__).parent / name).read_text(encoding="utf-8"))


def _script() -> Markup:
    parts = [_asset(f"script/{name}.js") for name in _SCRIPTS]
    return Markup("\n".join(['"use strict";', *parts]))


def page(title: str, *body: object, data: object = None) -> str:
    """A whole document, which loads nothing. If there is `data`, it holds that as JSON, and the script to draw it."""
    metadata = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="generator" content="eeg-artifacts"><link rel="icon" href="data:,">'
    )
    styles = [_asset("page.css")]
    if data is not None:
        styles.append(_asset("review.css"))
    head = tag("head", metadata, tag("title", title), tag("style", *styles))
    children = [tag("main", *body)]
    if data is not None:
        text = json.dumps(data, separators=(",", ":"), allow_nan=False)
        text = text.replace("<", "\\u003c")  # A channel named </script> must not end the element.
        children.append(tag("script", Markup(text), type="application/json", id="data"))
        children.append(tag("script", _script()))
    return "<!doctype html>" + tag("html", head, tag("body", *children), lang="en") + "\n"
