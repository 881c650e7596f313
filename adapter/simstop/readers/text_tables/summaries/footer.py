"""The summaries that their place gives away, at a table's end."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import takewhile

from simstop.readers.text_tables.numerals import is_number, outline
from simstop.readers.text_tables.summaries.keys import Keys
from simstop.readers.text_tables.summaries.labels import LONGEST_FOOTER, is_summary_label

LINES_AT_THE_END = 40
_Rows = Mapping[int, Sequence[str]]
"""The cells of each line that has a number, from the last upwards."""


def footer_in(lines: Sequence[Sequence[str]], keys: Keys) -> dict[int, str]:
    """Which of a table's last lines sum it up, each with its label."""
    rows = {i: cells for i, cells in reversed([*enumerate(lines)]) if any(map(is_number, cells))}
    found = dict(_under_a_heading(lines, rows, keys))
    if keys.caption is not None:
        found |= _with_new_captions(rows, keys, keys.caption)
    for column in keys.counters:
        found |= _without_a_number(rows, keys, column)
    return {i: found[i] for i in sorted(found) if found[i] not in keys.spelled_out}


def _under_a_heading(
    lines: Sequence[Sequence[str]], rows: _Rows, keys: Keys
) -> Iterator[tuple[int, str]]:
    """Such as `Mean:`."""
    heading = ""
    for index in range([*rows][LONGEST_FOOTER] if len(rows) > LONGEST_FOOTER else 0, len(lines)):
        if index not in rows:
            heading = lines[index][0] if _is_a_heading(lines[index], keys) else heading
        elif heading:
            yield index, heading


def _is_a_heading(cells: Sequence[str], keys: Keys) -> bool:
    """Neither a sentence that begins with such a word, nor a row without values."""
    first, words = _cell(cells, 0), " ".join(cells).split()
    if not is_summary_label(first) or outline(first) in keys.usual_captions:
        return False
    are_labels = 2 * sum(map(is_summary_label, cells)) > sum(map(bool, cells)) > 1
    return are_labels or len(words) <= 2 or words[-1].endswith(":")


def _without_a_number(rows: _Rows, keys: Keys, column: int) -> dict[int, str]:
    """Their text may be in any language."""
    cells = [(index, _cell(row, column)) for index, row in rows.items()]
    last = dict(takewhile(lambda each: not keys.is_regular(column, each[1]), cells))
    if len(last) < len(rows) - 1 and any(keys.is_text(column, cell) for cell in last.values()):
        return last
    return _blank(last, rows) if column == 0 else {}


def _with_new_captions(rows: _Rows, keys: Keys, column: int) -> dict[int, str]:
    """One must be a summary's word. Then those beside it go too, such as `Half width`."""
    captions = {index: _cell(row, column) for index, row in rows.items()}
    outlines = [outline(caption) for caption in captions.values()]
    new: dict[int, str] = {}
    for (index, caption), pattern in zip(captions.items(), outlines, strict=True):
        is_usual = pattern in keys.usual_captions or outlines.count(pattern) > 1
        has_a_number = any(keys.is_regular(i, _cell(rows[index], i)) for i in keys.numbered)
        if caption and (is_usual or has_a_number):
            break
        new[index] = caption
    if len(new) == len(rows) or len(new) > LONGEST_FOOTER:  # any row may have a name of its own
        new = dict(takewhile(lambda each: not each[1] or is_summary_label(each[1]), new.items()))
        if len(new) == len(rows) or column in keys.dividers:
            return {}
    if any(map(is_summary_label, new.values())):
        return new
    return _blank(new, rows) if column == 0 and column not in keys.dividers else {}


def _blank(last: Mapping[int, str], rows: _Rows) -> dict[int, str]:
    found = dict(takewhile(lambda each: not each[1], last.items()))
    return found if len(found) < min(len(rows), LONGEST_FOOTER + 1) else {}


def _cell(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""
