"""The average blink before and after, and its pattern on the head, as SVG that needs no script."""

from functools import cache

import numpy as np

from eeg_artifacts.cleaning.report.markup import Markup, concatenate, tag
from eeg_artifacts.evaluation import blinks
from eeg_artifacts.evaluation.measuring import AverageBlink
from eeg_artifacts.signals.channels import position

# Lengths are in the units of a picture, which are about pixels.
_WIDTH = 340
_HEIGHT = 200
_PLOT = (58, 12, 328, 172)  # The left, top, right and bottom of the curves.
_HEAD_RADIUS = 62  # To the ring of Fp1, T7 and O1.
_HEAD_CENTRES = ((85, 90), (255, 90))
_MAX_ANGLE = 1.17  # In quarter turns from the vertex. Lower electrodes are drawn there.
_ORIGIN = np.array([0.0, -0.016, -0.002])  # Metres: the middle of the head, among the standard positions.
_DOT_RADII = (2.5, 11.0)
_MIN_PLACED = 0.5  # The fraction of the channels that must have a place, for a head to be drawn.
_MAX_BARS = 6
_MAX_NAME_LENGTH = 14  # Characters.
_BEFORE = "#999999"
_AFTER = "#111111"
_ZERO = np.array([247, 247, 247])
_POSITIVE = np.array([178, 24, 43])
_NEGATIVE = np.array([33, 102, 172])


def _text(text: str, x: float, y: float, anchor: str = "middle") -> Markup:
    return tag("text", text, x=f"{x:.0f}", y=f"{y:.0f}", text_anchor=anchor)


def _figure(caption: str, *shapes: Markup) -> Markup:
    picture = tag("svg", *shapes, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=caption)
    return tag("figure", picture, tag("figcaption", caption, class_="hint"))


def _size(value: float, has_unit: bool) -> str:
    """Without a unit, the numbers would mean nothing."""
    if not has_unit:
        return ""
    return f"{value:.0f} µV".replace("-", "\N{MINUS SIGN}")


def _curves(blink: AverageBlink, channel: int, has_unit: bool) -> Markup:
    left, top, right, bottom = _PLOT
    both = np.array([blink.before[channel], blink.after[channel]])
    high = max(both.max(), 0)
    low = min(both.min(), 0)
    scale = (bottom - top) / (high - low)
    zero = top + high * scale
    reach = both.shape[1] // 2 / blinks.BAND.rate
    peak = float(both[0, np.abs(both[0]).argmax()])
    shapes = [
        tag("path", d=f"M{left} {top}V{bottom}M{left} {zero:.1f}H{right}", stroke="#cccccc"),
        _text("0", left - 5, zero + 4, "end"),
        _text(_size(peak, has_unit), left - 5, zero - peak * scale + 4, "end"),
        _text(f"\N{MINUS SIGN}{reach:g} s", left, bottom + 18),
        _text("peak", (left + right) / 2, bottom + 18),
        _text(f"{reach:g} s", right, bottom + 18, "end"),
    ]
    xs = np.linspace(left, right, both.shape[1]).tolist()
    for values, shade in zip(both, (_BEFORE, _AFTER), strict=True):
        points = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(xs, (zero - values * scale).tolist(), strict=True))
        shapes.append(tag("polyline", points=points, fill="none", stroke=shade, stroke_width=2))
    return _figure(f"The average blink at {blink.names[channel]}: grey before, black after.", *shapes)


@cache
def _place(site: str) -> tuple[float, float] | None:
    """Where a channel lies as seen from above, nose up. Its distance from the middle is its angle from the vertex."""
    in_space = position(site)
    if in_space is None:
        return None
    x, y, z = in_space - _ORIGIN
    across = max(np.hypot(x, y), 1e-9)
    radius = _HEAD_RADIUS * min(np.arctan2(across, z) / (np.pi / 2), _MAX_ANGLE)
    return float(radius * x / across), float(-radius * y / across)


def _shades(fractions: np.ndarray) -> list[str]:
    """Red for 1, nearly white for 0 and blue for -1."""
    ends = np.where(fractions[:, None] > 0, _POSITIVE, _NEGATIVE)
    colours = np.rint(_ZERO + np.abs(fractions[:, None]) * (ends - _ZERO)).astype(int)
    return [f"#{red:02x}{green:02x}{blue:02x}" for red, green, blue in colours.tolist()]


def _heads(places: list[tuple[float, float]], peaks: np.ndarray, has_unit: bool) -> Markup:
    """`peaks` are (before and after, channels)."""
    largest = float(np.abs(peaks).max())
    dot_radius = np.clip(0.75 * _HEAD_RADIUS / np.sqrt(len(places)), *_DOT_RADII)
    outline = _HEAD_RADIUS + 8
    shapes = []
    for title, (x, y), values in zip(("before", "after"), _HEAD_CENTRES, peaks, strict=True):
        dots = [
            f'<circle cx="{x + right:.1f}" cy="{y + down:.1f}" r="{dot_radius:.1f}" fill="{shade}"/>'
            for (right, down), shade in zip(places, _shades(values / largest), strict=True)
        ]
        nose = tag("path", d=f"M{x - 9} {y - outline + 1}l9 -11l9 11")
        head = tag("circle", cx=x, cy=y, r=outline)
        shapes.append(tag("g", nose, head, fill="none", stroke="#888888"))
        shapes.append(tag("g", Markup("".join(dots)), stroke="#aaaaaa", stroke_width=0.6))
        shapes.append(_text(title, x, _PLOT[3] + 18))
    scale = "both on one scale"
    if has_unit:
        scale = f"up to {_size(largest, has_unit)}"
    return _figure(f"Its peak on the head: red is positive and blue negative, {scale}.", *shapes)


def _bars(names: list[str], peaks: np.ndarray) -> Markup:
    """In place of the heads, where the channels' places are unknown."""
    sizes = np.abs(peaks)
    left = _WIDTH // 3
    scale = (_PLOT[2] - left) / sizes.max()
    shapes = []
    for line, channel in enumerate(np.argsort(-sizes[0])[:_MAX_BARS].tolist()):
        top = _PLOT[1] + 30 * line
        shapes.append(_text(names[channel][:_MAX_NAME_LENGTH], left - 6, top + 15, "end"))
        for offset, size, shade in zip((0, 11), sizes[:, channel], (_BEFORE, _AFTER), strict=True):
            shapes.append(tag("rect", x=left, y=top + offset, width=f"{size * scale:.1f}", height=10, fill=shade))
    return _figure("The size of its peak on the channels that show it most. Their places are unknown.", *shapes)


def blink_pictures(blink: AverageBlink, *, has_unit: bool) -> Markup:
    """The curves on the channel that shows the blink best, and beside them the other channels."""
    middle = blink.before.shape[1] // 2
    peaks = np.array([blink.before[:, middle], blink.after[:, middle]])
    curves = _curves(blink, int(np.abs(peaks[0]).argmax()), has_unit)
    if len(blink.names) == 1:
        return curves
    places = {channel: place for channel, site in enumerate(blink.sites) if (place := _place(site))}
    if len(places) < _MIN_PLACED * len(blink.names):
        return concatenate(curves, _bars(blink.names, peaks))
    return concatenate(curves, _heads(list(places.values()), peaks[:, list(places)], has_unit))
