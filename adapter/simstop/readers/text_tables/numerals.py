"""The ways in which people write a number."""

import math
import re
from dataclasses import dataclass

import numpy as np

MISSING = frozenset({"", "NA", "N/A", "n/a", "na", "#N/A", "null", "NULL", "None", "-", "--"})
_UNIT = re.compile(r"(?<=\d)\s?(?:[fpnuµμm]?s|min|h|d|%)\Z")
_NOT_FINITE = re.compile(r"[-+]?(?:(nan(?:\(\w*\))?)|inf|infinity)", re.I)
_EXPONENT = r"(?:[eE][-+]?[0-9]+|[dD][-+][0-9]+)?"
_GROUPING = " '\N{RIGHT SINGLE QUOTATION MARK}\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"
_MEANT_FOR_A_NUMBER = re.compile(r"(?!\d+[-/:]\d+[-/:]|.*\s[^\W\d])[-+]?[.,]?\d|#[^ ]")
_DIGITS = re.compile(r"[-+0-9]+")
_AS_ZEROS = bytes.maketrans(b"-+123456789", b"0" * 11)
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = {
    mark: re.compile(rf"[-+]?(?:[0-9]++[{mark}]?[0-9]*|[{mark}][0-9]+){_EXPONENT}") for mark in ".,"
}
_GROUPED = {
    mark: re.compile(
        rf"[-+]?[1-9][0-9]{{0,2}}([{other}{_GROUPING}])[0-9]{{3}}(?:\1[0-9]{{3}})*(?:[{mark}][0-9]+)?"
    )
    for mark, other in _OTHER_MARK.items()
}


@dataclass(frozen=True)
class Notation:
    decimal: str = "."
    grouped: bool = False
    """The other mark may set off thousands. That is safe only once this one is certain."""

    def read(self, cell: str) -> float | None:
        cell = cell.replace("\N{MINUS SIGN}", "-")
        if not _PLAIN[self.decimal].fullmatch(cell):
            if special := _NOT_FINITE.fullmatch(cell):
                return math.nan if special[1] else float(cell)
            match = _GROUPED[self.decimal].fullmatch(cell)
            if not match or (match[1] in _OTHER_MARK and not self.grouped):
                return None
            cell = cell.replace(match[1], "")
        return float(cell.replace(",", ".").lower().replace("d", "e"))


POINT, COMMA = Notation(".", grouped=True), Notation(",", grouped=True)


def without_unit(cell: str) -> tuple[str, str]:
    """`+2.5ms`, as ns-3 prints a time, gives `+2.5` and `ms`."""
    unit = _UNIT.search(cell)
    return (cell[: unit.start()], unit[0].strip()) if unit else (cell, "")


def is_number(cell: str) -> bool:
    """In any notation."""
    if _PLAIN["."].fullmatch(cell):
        return True
    numeral, _ = without_unit(cell)
    return POINT.read(numeral) is not None or COMMA.read(numeral) is not None


def is_numeral(cell: str) -> bool:
    """A number, or what was meant for one. A date is none, and nor is a sentence."""
    return bool(_MEANT_FOR_A_NUMBER.match(cell)) or is_number(cell)


def outline(text: str) -> str:
    """The same for all texts that differ only in their digits and signs."""
    return _DIGITS.sub("0", text)


def outlines(data: bytes) -> bytes:
    """The same as `outline`, for a whole block."""
    codes = np.frombuffer(data.translate(_AS_ZEROS), np.uint8)
    is_repeated = codes == ord("0")
    is_repeated[1:] &= is_repeated[:-1].copy()
    is_repeated[:1] = False
    return bytes(codes[~is_repeated])
