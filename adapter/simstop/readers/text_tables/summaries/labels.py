"""The words that make a row suspect."""

import re
from functools import cache
from typing import Any

import numpy as np

from simstop.readers.decoding.encodings import decoded
from simstop.readers.rows import Labels, Mask

_OPENINGS = ("total", "totals", "subtotal", "sum", "mean", "average", "avg", "median", "overall")
"""These may begin a longer label, such as `Mean delay`."""
_STATISTICS = (
    *("min", "minimum", "max", "maximum", "count", "variance", "summary", "25%", "50%", "75%"),
    *("sd", "std", "stdev", "stddev", "std dev", "std. dev", "stderr", "standard deviation"),
)
_LABEL = re.compile(
    rf"(?:{'|'.join(_OPENINGS)})(?:[ :(].*)?|(?:{'|'.join(_STATISTICS)})[.:]*|.* total", re.I
)
_LOWER_CASE = 0x20
LONGEST_FOOTER = 12


def is_summary_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell))


def suspect_labels(array: Any) -> Labels:
    """Blanks those of Arrow's texts that are plainly a row's, since to decode all is slow."""
    offsets = np.frombuffer(array.buffers()[1], np.int32, len(array) + 1).astype(np.intp)
    padded = b"".join([b" " * 4, array.buffers()[2] or b"", b"   "])
    data = np.frombuffer(padded, np.uint8)
    first, second, third = (data[i:].take(offsets[:-1]).astype(np.uint16) for i in (4, 5, 6))
    is_word = first > ord("9")
    is_suspect = _beginnings_of_labels().take((first & 31) << 10 | (second & 31) << 5 | third & 31)
    is_suspect &= is_word | (third == ord("%"))
    ends = [data[i:].take(offsets[1:]) | _LOWER_CASE for i in (0, 3)]
    is_suspect |= (ends[0] == ord("o")) & (ends[1] == ord("l"))  # as in `North total`
    if 2 * np.count_nonzero(is_word) < len(array):  # which stands out among numbers
        is_suspect |= is_word
    is_suspect[-LONGEST_FOOTER:] = True
    suspects, codes = np.flatnonzero(is_suspect), np.zeros(len(array), np.int32)
    bounds = zip(offsets[suspects].tolist(), offsets[suspects + 1].tolist(), strict=True)
    found = {b"": 0}
    codes[suspects] = [found.setdefault(padded[a + 4 : b + 4], len(found)) for a, b in bounds]
    return Labels(codes, [decoded(text).strip() for text in found])


@cache
def _beginnings_of_labels() -> Mask:
    """By the first three letters, at five bits each."""
    table = np.zeros((32, 32, 32), bool)
    for word in (*_OPENINGS, *_STATISTICS):
        table[tuple(letter % 32 for letter in word[:3].encode())] = True
    return table.ravel()
