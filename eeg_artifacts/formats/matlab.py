"""MATLAB files before version 7.3, taken apart only as far as needed, so that whatever is not changed keeps its bytes.

Reading and writing one with SciPy would drop objects and functions, and either imaginary parts or the classes of
numbers. It would also turn an event of type 11 into one that MNE calls `11.0`.

After its header, a file is a row of elements, each with a type and a length. A variable is a matrix element, which
holds further elements: its class, its shape, its name, and then its content.
"""

import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

_HEADER_SIZE = 128
_OBJECTS_OFFSET = slice(116, 124)  # Where in the header it says which element holds the contents of objects.
_ALIGNMENT = 8  # Bytes.

# The types of elements.
_INT8 = 1
_INT32 = 5
_UINT32 = 6
_MATRIX = 14
_COMPRESSED = 15
_UTF8 = 16
_DTYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}

# The classes of matrices.
_STRUCT = 2
_CHAR = 4
_CLASS_DTYPES = {6: "f8", 7: "f4", 8: "i1", 9: "u1", 10: "i2", 11: "u2", 12: "i4", 13: "u4", 14: "i8", 15: "u8"}

Matrix = bytes | memoryview  # What a matrix element holds.
Value = Matrix | str | float | np.ndarray


class _Element(NamedTuple):
    type: int
    content: Matrix
    start: int
    stop: int


@dataclass
class _Variable:
    name: str
    matrix: Matrix
    stored: Matrix | None = None  # As it lies in the file, for as long as it is unchanged.
    holds_objects: bool = False


def _key_of(table: Mapping[int, str], dtype: np.dtype) -> int:
    return next(key for key, code in table.items() if code == dtype.str[1:])


class MatFile:
    """The variables of a file, and the means to read and make matrices in its byte order."""

    def __init__(self, path: Path) -> None:
        content = memoryview(path.read_bytes())
        self.header = bytearray(content[:_HEADER_SIZE])
        self.order = {b"IM": "<", b"MI": ">"}[bytes(self.header[-2:])]
        (objects_start,) = struct.unpack(f"{self.order}Q", self.header[_OBJECTS_OFFSET])
        self.variables = []
        for element in self._elements(content, _HEADER_SIZE):
            matrix = element.content
            if element.type == _COMPRESSED:
                matrix = next(self._elements(memoryview(zlib.decompress(matrix)))).content
            stored = content[element.start : element.stop]
            self.variables.append(_Variable(self._name(matrix), matrix, stored, element.start == objects_start))

    def _elements(self, content: Matrix, start: int = 0) -> Iterator[_Element]:
        content = memoryview(content)
        while start + _ALIGNMENT <= len(content):
            element_type, size = struct.unpack_from(f"{self.order}II", content, start)
            first = start + 8
            stop = first + size
            if element_type >> 16:  # An element of up to four bytes has its length and its type in one word.
                size, element_type = divmod(element_type, 1 << 16)
                first = start + 4
                stop = start + 8
            elif element_type != _COMPRESSED:
                stop += -size % _ALIGNMENT
            yield _Element(element_type, content[first : first + size], start, stop)
            start = stop

    def _pack(self, element_type: int, content: Matrix) -> bytes:
        tag = struct.pack(f"{self.order}II", element_type, len(content))
        return b"".join([tag, content, bytes(-len(content) % _ALIGNMENT)])

    def _name(self, matrix: Matrix) -> str:
        parts = list(self._elements(matrix))
        if len(parts) < 3:
            return ""
        return bytes(parts[2].content).decode("latin1")

    def _class(self, matrix: Matrix) -> int | None:
        for flags in self._elements(matrix):
            return struct.unpack_from(f"{self.order}I", flags.content)[0] & 0xFF
        return None  # An empty matrix need hold nothing at all.

    def _start(self, matrix_class: int, shape: Sequence[int], name: str) -> bytes:
        """The three elements with which every matrix begins."""
        flags = self._pack(_UINT32, struct.pack(f"{self.order}II", matrix_class, 0))
        dimensions = self._pack(_INT32, np.array(shape, f"{self.order}i4").tobytes())
        return flags + dimensions + self._pack(_INT8, name.encode("latin1"))

    def to_array(self, matrix: Matrix) -> np.ndarray:
        """A copy of a matrix of real numbers. Any other matrix gives an empty array."""
        matrix_class = self._class(matrix)
        if matrix_class not in _CLASS_DTYPES:
            return np.empty((0, 0))
        _, dimensions, _, real, *_ = self._elements(matrix)
        shape = np.frombuffer(dimensions.content, f"{self.order}i4")
        # MATLAB stores whole numbers in the smallest type that holds them, whatever their class.
        stored = np.frombuffer(real.content, self.order + _DTYPES[real.type])
        return stored.astype(_CLASS_DTYPES[matrix_class]).reshape(shape, order="F")

    def to_rows(self, matrix: Matrix) -> list[dict[str, Value]]:
        """The fields of each structure in an array of them. Any other matrix gives none."""
        if self._class(matrix) != _STRUCT:
            return []
        _, _, _, name_length, packed_names, *values = self._elements(matrix)
        if not values:
            return []
        (length,) = struct.unpack(f"{self.order}i", name_length.content)
        padded_names = np.frombuffer(packed_names.content, f"S{length}")
        names = [name.partition(b"\0")[0].decode("latin1") for name in padded_names]
        rows: list[dict[str, Value]] = []
        for start in range(0, len(values), len(names)):
            contents = [value.content for value in values[start : start + len(names)]]
            rows.append(dict(zip(names, contents, strict=True)))
        return rows

    def from_value(self, value: Value, name: str = "") -> Matrix:
        """A text or numbers as a matrix. What is a matrix already stays as it is."""
        if isinstance(value, bytes | memoryview):
            return value
        if isinstance(value, str):
            return self._start(_CHAR, (1, len(value)), name) + self._pack(_UTF8, value.encode(errors="replace"))
        array = np.atleast_2d(value)
        content = array.astype(self.order + array.dtype.str[1:], copy=False).tobytes("F")
        start = self._start(_key_of(_CLASS_DTYPES, array.dtype), array.shape, name)
        return start + self._pack(_key_of(_DTYPES, array.dtype), content)

    def from_rows(self, rows: Sequence[Mapping[str, Value]], name: str = "") -> Matrix:
        """A row of structures, all with the same fields, as a matrix."""
        names = [field.encode("latin1") for field in rows[0]]
        length = max(map(len, names)) + 1
        parts = [self._start(_STRUCT, (1, len(rows)), name)]
        # MATLAB expects this element in its short form.
        parts.append(struct.pack(f"{self.order}Ii", 4 << 16 | _INT32, length))
        parts.append(self._pack(_INT8, np.array(names, f"S{length}").tobytes()))
        for row in rows:
            parts += [self._pack(_MATRIX, self.from_value(value)) for value in row.values()]
        return b"".join(parts)

    def matrices(self) -> dict[str, Value]:
        """The variables by name."""
        return {variable.name: variable.matrix for variable in self.variables}

    def replace(self, matrix: Matrix) -> None:
        """Put a matrix in place of the variable of its name, or add it."""
        new = _Variable(self._name(matrix), matrix)
        names = [variable.name for variable in self.variables]
        if new.name in names:
            self.variables[names.index(new.name)] = new
        else:
            self.variables.insert(0, new)

    def write(self, path: Path) -> None:
        """Write the file. Changed variables are not compressed."""
        with path.open("wb") as file:
            file.write(self.header)
            for variable in self.variables:
                if variable.holds_objects:
                    self.header[_OBJECTS_OFFSET] = struct.pack(f"{self.order}Q", file.tell())
                file.write(variable.stored or self._pack(_MATRIX, variable.matrix))
            file.seek(0)
            file.write(self.header)
