"""Tells a table's header from its titles, its comments and its rows."""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from simstop.readers.columns import headings
from simstop.readers.columns.roles import Column
from simstop.readers.notes import Notes
from simstop.readers.text_tables.cells import SPACES, split
from simstop.readers.text_tables.numerals import is_number
from simstop.readers.text_tables.opening import Line
from simstop.readers.text_tables.shape import Shape, filled
from simstop.vocabulary.wording import counted
from simstop_estimators.errors import InputError

_MISTYPED_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*\S?\d*|#[A-Z/0]+[!?]")
_UNIT = re.compile(
    r"|-|\(.*\)|\[.*\]|[fpnuµμm]?s|sec|seconds|%|[kMG]?(?:bps|bit/s|B)|bytes|packets"
)
_INTRODUCTION = re.compile(r"^(?:columns|fields) ?:\s*", re.I)
_WORD_WITH_UNIT = re.compile(r"\S+(?: [(\[][^)\]]*[)\]])?")
_MESSAGE = re.compile(r"\s*(?:@|\[?(?:warn|warning|error|info|note|debug)[:\]])", re.I)
_PHRASE = re.compile(r"\w\S* ")
_TITLE = re.compile(r"results?|outputs?|data|report|summary|.*[:=,;].*", re.I)
_SENTENCE = re.compile(r"[A-Z][a-z]*(?: [a-z]+)+\W*|.*\d\.\d.*")
_GRACE_NAME = re.compile(
    r'@\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+)|([xy])axis\s+label)\s+"(.*)"'
)
_GRACE_MARKUP = re.compile(r"\\(?:f\{[^}]*\}|.)")


class Header(NamedTuple):
    names: Sequence[str] = ()
    lines: Sequence[Line] = ()
    """Those of the names and the units, unless they are comments."""
    units: Sequence[str] = ()


def names_in(line: Line, shape: Shape) -> list[str]:
    """One for each column, or none if the line does not fit them."""
    whole = line.text + line.remark * (shape.separator != SPACES)
    readings = (*_readings(whole, shape), *_readings(line.text, shape))
    return [" ".join(name.split()) for name in next(filter(shape.fits, readings), [])]


def _readings(text: str, shape: Shape) -> Iterator[list[str]]:
    cells = split(text, shape.separator)
    if shape.separator == SPACES and '"' not in text:
        yield re.split(r"\s*\t\s*| {2,}", text.strip())
        yield split(text, ",") if "," in text else _WORD_WITH_UNIT.findall(text)
    if filled(cells) > 1 or shape.filled <= 2:  # a spreadsheet pads a title to the full width
        yield cells
    if text.startswith(('"', "\t")) and len(cells) > 1:
        yield ["", *cells]  # R writes no name above its row names, nor ns-3 above `DL` and `UL`


def _names_by_another_separator(line: Line, shape: Shape) -> list[str]:
    """A program may print its header in one way, and its rows in another."""
    if shape.separator == "," and "," in line.text:  # the rows may have decimal commas
        return []
    text = line.text.strip()
    readings = [split(text, mark) for mark in "\t;|,"]
    readings += [re.split(r"\s{2,}", text), _WORD_WITH_UNIT.findall(text)]
    return next((names for names in readings if shape.fits(names) and filled(names) > 1), [])


def find_header(
    preamble: Sequence[Line],
    comments: Sequence[Line],
    shape: Shape,
    wanted: Collection[str],
    notes: Notes,
) -> Header:
    """`preamble` is what comes before the first whole row, and `wanted` what flags have named."""
    needs_no_names = any(name.startswith("column ") for name in wanted)
    if names := _grace_names(preamble, shape):
        return Header(() if needs_no_names else names)
    lines = [line for line in preamble if not _MESSAGE.match(line.text)]
    fitting = [
        Header(names, [line]) for line in lines if _are_names(names := names_in(line, shape), shape)
    ]
    if fitting:
        return _best_of(fitting, shape, wanted)
    if lines:
        _refuse_misfit(lines[-1], shape)
    if (names := _commented_names(comments, shape)) or needs_no_names:
        return Header(names)
    for line in lines[-1:] or comments[-1:]:
        names = _names_by_another_separator(line, shape)
        is_prose = (
            not lines or _SENTENCE.fullmatch(line.text) or any(map(_is_part_of_a_setting, names))
        )
        if _are_names(names, shape) and (not is_prose or _begins_with_the_time(names)):
            text = "this has another separator than the rows, but was taken for their header."
            notes.add(line.place, f"{text} --header 0 overrules.")
            return Header(names, [line])
    return Header()


def _begins_with_the_time(names: Sequence[str]) -> bool:
    words = Column(names[0], None).words
    return len(names) > 1 and (words == "step" or bool(headings.TIME.fullmatch(words)))


def _are_names(cells: Sequence[str], shape: Shape) -> bool:
    """A row with a bad cell still has numbers in its other cells, or the labels of a row."""
    numbers = shape.where_numbers_go(cells)
    is_a_row = any(map(_is_numeral, numbers)) or shape.has_the_labels_of_a_row(cells)
    return any(numbers) and not is_a_row


def _best_of(fitting: list[Header], shape: Shape, wanted: Collection[str]) -> Header:
    if len(fitting) > 1 and all(map(_UNIT.fullmatch, fitting[-1].names)):
        units, above = fitting.pop(), fitting.pop()
        fitting.append(Header(above.names, [*above.lines, *units.lines], units.names))

    is_labelled = shape.has_free_labels and shape.separator != SPACES

    def rank(position: int) -> tuple[bool, bool, bool, int]:
        """The last, as a rule; but a message or a row of bad cells may follow the header."""
        names = fitting[position].names
        is_named = any(name in wanted for name in names)
        are_distinct = len(set(names)) > 1 or len(names) == 1
        # In a single column, a word under a word is a bad cell sooner than a name under a title.
        are_words = shape.width == 1 and not any(
            _PHRASE.search(x.names[0]) for x in fitting[position:]
        )
        may_have_a_row_below = are_words or (is_labelled and all(names))
        if may_have_a_row_below and not _TITLE.fullmatch(names[0]):
            position = 2 * len(fitting) - position
        return is_named, are_distinct, _begins_with_the_time(names), position

    return fitting[max(range(len(fitting)), key=rank)]


def _commented_names(comments: Sequence[Line], shape: Shape) -> list[str]:
    for line in reversed(comments):
        line = line._replace(text=_INTRODUCTION.sub("", line.text))
        names = names_in(line, shape)
        # Above one column, any remark would fit.
        remark = shape.width == 1 and len(_WORD_WITH_UNIT.findall(line.text)) > 1
        if any(names) and not remark and not any(map(_is_part_of_a_setting, names)):
            return names
    return []


def _grace_names(preamble: Sequence[Line], shape: Shape) -> list[str]:
    """Grace's `@` lines, which GROMACS writes, label the axes and give each curve a legend."""
    found = {}
    for match in filter(None, (_GRACE_NAME.match(line.text) for line in preamble)):
        curve = match[1] or match[2]
        found[int(curve) + 1 if curve else match[3]] = _GRACE_MARKUP.sub("", match[4]).strip()
    if not found or not preamble[-1].text.startswith("@"):
        return []
    lone = found.get("y", "") if shape.width == 2 else ""
    return [found.get("x", ""), *(found.get(index, lone) for index in range(1, shape.width))]


def given_header(line: Line, shape: Shape) -> Header:
    names = names_in(line, shape) or _names_by_another_separator(line, shape)
    return Header(names or split(line.text, shape.separator), [line])


def is_pandas_header(first: Sequence[str], second: Sequence[str]) -> bool:
    """pandas calls columns 0, 1, 2 and so on, after a blank above its index."""
    return second[:1] == ["0"] and list(first) == ["", *map(str, range(len(first) - 1))]


def doubt_numbered_header(line: Line, rows: Sequence[Sequence[str]], notes: Notes) -> None:
    """Without its index, pandas' header is a row of whole numbers, and may well be data."""
    first, *others = rows
    counting = list(first) == list(map(str, range(len(first))))
    if not (counting and others and all("." in cell for row in others for cell in row)):
        return
    if len(first) > 1:
        raise InputError(
            f"{line.place}: {line.text[:60]!r} may name the columns or be their first values; "
            f"say --header {line.number} or --header 0"
        )
    # Many a run begins with 0.
    notes.add(
        line.place, f"this 0 was counted; if pandas wrote it as a name, say --header {line.number}."
    )


def _is_numeral(cell: str) -> bool:
    """More strictly than in a row, since a name may begin with a digit, as `95th` does."""
    return is_number(cell) or bool(_MISTYPED_NUMBER.fullmatch(cell))


def _is_part_of_a_setting(word: str) -> bool:
    return _is_numeral(word) or "=" in word or word.endswith(":")


def _refuse_misfit(line: Line, shape: Shape) -> None:
    cells = split(line.text, shape.separator)
    is_short = shape.separator == "," and 1 < filled(cells) < shape.filled
    if is_short and not any(map(_is_numeral, cells)):
        raise InputError(
            f"{line.place} has {counted(len(cells), 'name')}, but the rows have {shape.width}. "
            "If numbers hold commas, quote them, or save the file with semicolons. To read the "
            "columns without names, say --header 0"
        )
