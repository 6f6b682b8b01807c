"""Long columns of numbers in little text, without loss. `script/data.js` unpacks them."""

import base64
import zlib
from typing import TypedDict

import numpy as np

_BITS_IN_A_BYTE = 8


class Column(TypedDict):
    """Each number as its place among the distinct ones. All bytes are compressed, and in base 64."""

    values: str  # Doubles: the distinct numbers.
    planes: list[str]  # The highest byte of every place, and so on to the lowest. Apart, they compress better.
    is_steps: bool  # Whether the numbers are the steps from each entry to the next.


def _compress(array: np.ndarray, dtype: str) -> str:
    content = zlib.compress(array.astype(dtype).tobytes())
    return base64.b64encode(content).decode()


def pack(numbers: np.ndarray, *, as_steps: bool = False) -> Column:
    """Pack finite numbers. Whole numbers that mostly rise, such as times, take less room `as_steps`."""
    if as_steps:
        numbers = np.diff(numbers, prepend=0)
    values, places = np.unique(numbers, return_inverse=True)
    n_bits = max(len(values) - 1, 1).bit_length()
    shifts = reversed(range(0, n_bits, _BITS_IN_A_BYTE))
    planes = [_compress((places >> shift) & 0xFF, "u1") for shift in shifts]
    return Column(values=_compress(values, "<f8"), planes=planes, is_steps=as_steps)
