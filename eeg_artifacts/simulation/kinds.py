"""The kinds of artifact that a user can ask for, and what the `montage` recipe makes of each."""

from collections.abc import Iterable
from typing import NamedTuple


class Kind(NamedTuple):
    """One kind of artifact.

    Attributes
    ----------
    label : str
        The type that it is labelled as.
    pools : tuple of str
        The recorded signals that it is drawn from; none if a formula makes it.
    seconds : tuple of float
        The range of its duration in the `montage` recipe.
    per_minute : float
        About how often it comes there.
    snr : tuple of float
        The range of its signal-to-noise ratio there, in dB by the power convention.
    """

    label: str
    pools: tuple[str, ...]
    seconds: tuple[float, float]
    per_minute: float
    snr: tuple[float, float] = (-15, 0)


KINDS = {
    "eye": Kind("eyem", pools=("vertical", "horizontal"), seconds=(0.2, 1.0), per_minute=8, snr=(-18, -6)),
    "blink": Kind("eyem", pools=("vertical",), seconds=(0.2, 0.6), per_minute=6, snr=(-18, -6)),
    "gaze": Kind("eyem", pools=("horizontal",), seconds=(0.5, 1.5), per_minute=2.5, snr=(-15, -5)),
    "muscle": Kind("musc", pools=("muscle",), seconds=(0.5, 4.0), per_minute=4, snr=(-10, 4)),
    "ecg": Kind("pulse", pools=("ecg",), seconds=(4.0, 12.0), per_minute=0.7, snr=(-3, 6)),
    "pulse": Kind("pulse", pools=("ecg",), seconds=(4.0, 12.0), per_minute=1, snr=(-10, 0)),
    "motion": Kind("elec", pools=("motion",), seconds=(1.0, 4.0), per_minute=1.5),
    "wander": Kind("elec", pools=("wander",), seconds=(3.0, 8.0), per_minute=0.5),
    "pop": Kind("elec", pools=(), seconds=(0.2, 1.2), per_minute=3, snr=(-22, -8)),
    "mains": Kind("elec", pools=(), seconds=(1.0, 6.0), per_minute=0.5),
    "white": Kind("elec", pools=(), seconds=(0.5, 3.0), per_minute=0.5),
    "square": Kind("elec", pools=(), seconds=(0.5, 3.0), per_minute=0.5),
    "sawtooth": Kind("elec", pools=(), seconds=(0.5, 3.0), per_minute=0.5),
    "flat": Kind("elec", pools=(), seconds=(1.0, 5.0), per_minute=0.5),
}
MOVEMENT_KINDS = ("motion", "wander")  # These can shake neighbouring electrodes too.


def components(kind: str) -> list[str]:
    """The kinds in a compound one, which is written like `eye+muscle`. Any other kind is its only component."""
    return kind.split("+")


def labels_of(kinds: Iterable[str]) -> list[str]:
    """The types that these kinds are labelled as, each once, in the order of the kinds."""
    labels = []
    for kind in kinds:
        labels += [KINDS[component].label for component in components(kind)]
    return list(dict.fromkeys(labels))
