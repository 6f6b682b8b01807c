"""Limits far above real use. A file that claims more is refused before anything is allocated for it."""

from eeg_artifacts.errors import UnreadableError

SECONDS_PER_DAY = 86_400
LIMITS = {
    "channels": 2048,
    "samples a second": 100_000,
    "days": 100,
    "bytes in one data record": 2**30,
    "bytes of annotations in one data record": 2**26,
    "bytes of header": 2**24,
    "bytes of text": 2**32,
}


def check_limit(source: object, value: float, what: str) -> None:
    """Refuse a recording that has too much of `what`, which is a key of `LIMITS`."""
    if not value <= LIMITS[what]:
        raise UnreadableError(
            f"{source}: claims {value:,.0f} {what}, and the limit is {LIMITS[what]:,}. "
            "If it is not damaged, split it or export less of it."
        )
