"""HTML in which users' text stays text."""

import html
import json
from collections.abc import Iterable
from pathlib import Path

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:"


class Markup(str):
    """Finished HTML. Every other string is escaped."""


def joined(*children: object) -> Markup:
    return Markup("".join(child if isinstance(child, Markup) else html.escape(str(child)) for child in children))


def tag(name: str, *children: object, **attributes: object) -> Markup:
    pairs = "".join(f' {key.rstrip("_").replace("_", "-")}="{joined(value)}"' for key, value in attributes.items())
    return Markup(f"<{name}{pairs}>{joined(*children)}</{name}>")


def table(header: Iterable[object], rows: Iterable[Iterable[object]], **attributes: object) -> Markup:
    def cell(value: object) -> Markup:
        return value if isinstance(value, Markup) and value.startswith("<td") else tag("td", value)

    head = tag("thead", tag("tr", *(tag("th", name, scope="col") for name in header)))
    body = tag("tbody", *(tag("tr", *map(cell, row)) for row in rows))
    return tag("div", tag("table", head, body, **attributes), class_="scroll")


def share_cell(share: float, colour: str = "#666666") -> Markup:
    """A percentage on a bar of that length."""
    bar = f"background: linear-gradient(to right, {colour}44 {100 * share:.1f}%, transparent 0)"
    return tag("td", "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}", class_="number", style=bar)


def _asset(name: str) -> Markup:
    return Markup(Path(__file__).with_name(name).read_text(encoding="utf-8"))


def page(title: str, *body: object, data: object = None) -> str:
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'
        '<meta name="generator" content="eeg-artifacts"><link rel="icon" href="data:,">'
    )
    scripts = []
    if data is not None:
        text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        scripts = [tag("script", Markup(text), type="application/json", id="data"), tag("script", _asset("page.js"))]
    head = tag("head", head, tag("title", title), tag("style", _asset("page.css")))
    return "<!doctype html>" + tag("html", head, tag("body", tag("main", *body), *scripts), lang="en") + "\n"
