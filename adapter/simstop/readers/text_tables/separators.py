"""Tells from a table's first lines what divides its cells, and how it writes numbers."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from simstop.readers.request import Request
from simstop.readers.text_tables.cells import NO_SEPARATOR, SPACES, split
from simstop.readers.text_tables.numerals import COMMA, POINT, Notation, is_number, without_unit
from simstop.readers.text_tables.opening import DIGIT, Line, Opening
from simstop_estimators.errors import InputError

_LINES_TRIED = 40
_PADDED_FRACTION = re.compile(r"\d,0\d")
_WORD = re.compile(r"(?<![\w.])(?!(?i:nan|inf))[^\W\d]{3}")
_WHOLE_NUMBERS = re.compile(r"[-\d,]+")


def find_separator(opening: Opening, request: Request) -> str:
    if given := request.separator or opening.declared_separator:
        return given
    lines = opening.lines
    likely = _without_sentences(lines)
    texts = [line.text for line in likely[len(likely) // 2 :]]
    tried = texts[:: len(texts) // _LINES_TRIED + 1]
    candidates = [mark for mark in ("\t", ";", "|", ",", SPACES) if _divides_most(tried, mark)]
    best = max(candidates, key=lambda mark: _numeric_characters(tried, mark), default=SPACES)
    rows = [line for line in likely if any(map(is_number, split(line.text, best)))]
    if not rows:
        return best
    above = lines[first - 1] if (first := lines.index(rows[0])) else None
    heading, in_full = (above.text, above.text + above.remark) if above else (None, None)
    if best == "\t" and _aligned_by_tabs([line.text for line in rows], in_full):
        return SPACES
    if best in (",", SPACES) and all(is_number(line.text.strip(' \t"')) for line in rows):
        comments = opening.comments_above(lines[0])  # the last may be the header
        comment = comments[-1].text if comments else ""
        return _one_column_or_more(rows, best, heading, comment, request)
    if best == "," and heading is None and not request.decimal:
        padded = next((line for line in rows if _PADDED_FRACTION.search(line.text)), None)
        if padded and all(_WHOLE_NUMBERS.fullmatch(line.text) for line in rows):
            raise InputError(
                f"{padded.place}: commas seem to both divide the cells and mark decimals. Save the "
                "file with semicolons or, if these are whole numbers, say --separator ,"
            )
    return best


def find_notation(
    cells: Iterable[tuple[Line, int, str]], separator: str, request: Request
) -> Notation:
    """`cells` are those of the columns of numbers, each after its line and its column."""
    if request.decimal:
        return Notation(request.decimal, grouped=True)
    votes = {POINT: 0, COMMA: 0}
    doubtful: dict[int, tuple[Line, str]] = {}
    with_hundreds = set()
    for line, column, cell in cells:
        if "." in cell or "," in cell:
            fitting = [each for each in votes if each.read(without_unit(cell)[0]) is not None]
            if len(fitting) == 1:
                votes[fitting[0]] += 1
            elif fitting:
                doubtful.setdefault(column, (line, cell))
        elif len(cell) == 3 and cell.isdecimal():
            with_hundreds.add(column)
    if any(votes.values()):
        return max(votes, key=votes.__getitem__)
    for column, (line, cell) in doubtful.items():
        # Programs write 1.234 all the time, so that needs a further sign, such as 987 above it.
        if "," in cell or separator == ";" or (column in with_hundreds and separator != ","):
            raise InputError(
                f"{line.place}: the mark in {cell!r} may set off decimals or thousands; "
                "say --decimal point or --decimal comma"
            )
    return Notation()


def _numeric_characters(texts: Sequence[str], separator: str) -> int:
    cells = (cell for text in texts for cell in split(text, separator))
    return sum(len(cell.strip(",")) for cell in cells if is_number(cell))


def _divides_most(texts: Sequence[str], separator: str) -> bool:
    """Of the lines in which it finds a number, if there are any."""
    rows = [split(text, separator) for text in texts]
    rows = [row for row in rows if any(map(is_number, row))] or rows
    return 2 * sum(len(row) > 1 for row in rows) >= len(rows)


def _without_sentences(lines: Sequence[Line]) -> list[Line]:
    """Those with digits; but where most of these have no words, only they."""
    with_digits = [line for line in lines if DIGIT.search(line.text) and line.text[:2] != "@ "]
    bare = [line for line in with_digits if not _WORD.search(line.text)]
    return bare if 2 * len(bare) > len(with_digits) else with_digits or list(lines)


def _aligned_by_tabs(rows: Sequence[str], heading: str | None) -> bool:
    """Whether the tabs are for looks, so that two in a row do not hold a blank cell."""
    tabs = {text.rstrip("\t").count("\t") for text in [*rows, *filter(None, [heading])]}
    if len(tabs) == 1 or len({text.count("\t") for text in [*rows, heading or rows[0]]}) == 1:
        return False
    return len({len(split(text, SPACES)) for text in rows}) == 1


def _one_column_or_more(
    rows: Sequence[Line], rival: str, heading: str | None, comment: str, request: Request
) -> str:
    """Each row reads as one number, such as `1,5` or `1 500`; but the rival may split it."""
    cells = [split(line.text, rival) for line in rows]
    widths = {len(row) for row in cells}
    if widths == {1} or len(widths) > 1 or not all(map(is_number, cells[0])):
        return NO_SEPARATOR
    if rival == SPACES:
        return NO_SEPARATOR if heading and len(split(heading, SPACES)) == 1 else SPACES
    if all(line.text.rstrip().endswith(",") for line in rows):
        return rival
    if request.decimal == ",":
        return NO_SEPARATOR
    padded = any(_PADDED_FRACTION.search(line.text) for line in rows)
    firsts = [POINT.read(row[0]) or 0 for row in cells]
    counting = len(rows) > 2 and all(after - before == 1 for before, after in pairwise(firsts))
    if {len(split(heading or comment, rival))} == widths:
        if not padded:
            return rival
    elif (heading or padded) and not counting:
        return NO_SEPARATOR
    raise InputError(
        f"{rows[0].place}: {rows[0].text!r} may be one number or {len(cells[0])}. Say "
        "--separator , for columns; --decimal comma for a decimal comma; or --separator none "
        "--decimal point if the comma sets off thousands"
    )
