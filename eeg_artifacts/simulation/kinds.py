"""The kinds of artifact that the simulator makes."""

from typing import NamedTuple

SFREQ = 256.0


class Kind(NamedTuple):
    label: str
    pools: tuple[str, ...]  # The recorded signals that it is drawn from; none if a formula makes it.
    seconds: tuple[float, float]  # Its usual length in a montage.
    per_minute: float
    snr: tuple[float, float] = (-15, 0)  # Its usual power SNR in a montage.


KINDS = {
    "eye": Kind("eyem", ("vertical", "horizontal"), (0.2, 1.0), 8, (-18, -6)),
    "blink": Kind("eyem", ("vertical",), (0.2, 0.6), 6, (-18, -6)),
    "gaze": Kind("eyem", ("horizontal",), (0.5, 1.5), 2.5, (-15, -5)),
    "muscle": Kind("musc", ("muscle",), (0.5, 4.0), 4, (-10, 4)),
    "ecg": Kind("pulse", ("ecg",), (4.0, 12.0), 0.7, (-3, 6)),
    "pulse": Kind("pulse", ("ecg",), (4.0, 12.0), 1, (-10, 0)),
    "motion": Kind("elec", ("motion",), (1.0, 4.0), 1.5),
    "wander": Kind("elec", ("wander",), (3.0, 8.0), 0.5),
    "pop": Kind("elec", (), (0.2, 1.2), 3, (-22, -8)),
    "mains": Kind("elec", (), (1.0, 6.0), 0.5),
    "white": Kind("elec", (), (0.5, 3.0), 0.5),
    "square": Kind("elec", (), (0.5, 3.0), 0.5),
    "sawtooth": Kind("elec", (), (0.5, 3.0), 0.5),
    "flat": Kind("elec", (), (1.0, 5.0), 0.5),
}


def components(kind: str) -> list[str]:
    """The kinds in a mixture, which is written like `eye+muscle`."""
    return kind.split("+")
