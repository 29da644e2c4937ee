"""Many rows at once, for the long stretches of a file that are as a sweep wrote them."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_MAX_DIGITS = 11


def split_off_counts(
    lines: str, delimiter: str, width: int, columns: Sequence[int]
) -> tuple[NDArray[np.int64], list[bytes]] | None:
    """The numbers in ``columns``, ``[columns, rows]``, and each line with those cells emptied.

    None unless every line has ``width`` cells and a line feed, and those cells hold only digits.
    """
    data = bytearray(lines.encode("utf-8", "replace"))
    if not data.endswith(b"\n") or b"\0" in data:
        return None
    text = np.frombuffer(data, np.uint8)
    line_ends = text == ord("\n")
    ends = np.flatnonzero(line_ends | (text == ord(delimiter)))
    rows = np.count_nonzero(line_ends)
    if len(ends) != rows * width or not line_ends[ends[width - 1 :: width]].all():
        return None
    lengths = np.diff(ends, prepend=-1).reshape(rows, width) - 1
    counts = np.zeros((len(columns), rows), np.int64)
    for values, column in zip(counts, columns, strict=True):
        end, length = ends[column::width], lengths[:, column]
        if not 0 < length.min() <= length.max() <= _MAX_DIGITS:
            return None
        for place in range(length.max()):
            long_enough = np.flatnonzero(length > place)
            where = end[long_enough] - 1 - place
            digits = text[where] - np.uint8(ord("0"))
            if digits.max() > 9:
                return None
            values[long_enough] += digits.astype(np.int64) * 10**place
            text[where] = 0
    return counts, bytes(data).translate(None, b"\0").split(b"\n")[:-1]


def without_quotes(lines: str, delimiter: str) -> str | None:
    """None if the quotation marks matter: one is open, or they hold a delimiter or a line end."""
    if '"' not in lines:
        return lines
    parts = lines.split('"')
    quoted = "".join(parts[1::2])
    return None if len(parts) % 2 == 0 or delimiter in quoted or "\n" in quoted else "".join(parts)
