"""Stores on disk: those that each format's release wrote, and ways to harm one."""

import json
import lzma
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from simstop.store.opening import FILE_NAME

FIXTURES = Path(__file__).parents[1] / "adapter/store/fixtures"


def lay_fixture(version, folder):
    """Returns the reports of its experiments, by name."""
    stem = FIXTURES / f"format-{version}"
    folder.mkdir(exist_ok=True)
    (folder / FILE_NAME).write_bytes(lzma.decompress(stem.with_suffix(".sqlite3.xz").read_bytes()))
    return json.loads(stem.with_suffix(".json").read_text())


def revised_in(report):
    """A running experiment is analysed anew, and the intervals of `auto` have changed since."""
    is_anew = report["status"] == "running" and report["method"] == "auto"
    return ("low", "high", "needed", "warnings") if is_anew else ()


def includes_all(found, expected):
    """Both are reports by name."""
    return all(includes(found[name], each, revised_in(each)) for name, each in expected.items())


def includes(found, expected, revised=()):
    """Later versions may add keys, and round differently."""
    if isinstance(expected, dict):
        return all(
            includes(found[key], expected[key], revised)
            for key in expected.keys() - {"version", *revised}
        )
    if isinstance(expected, list):
        return len(found) == len(expected) and all(
            includes(*pair, revised) for pair in zip(found, expected, strict=True)
        )
    if isinstance(expected, int) and expected > 10**9:  # a forecast of the length, not a count
        expected = float(expected)
    return found == (pytest.approx(expected) if isinstance(expected, float) else expected)


def sql(folder, query, *parameters):
    with closing(sqlite3.connect(folder / FILE_NAME)) as connection, connection:
        return connection.execute(query, parameters).fetchall()


def first_record(folder, name, kind):
    """Its id and its content."""
    query = """
        SELECT id, content FROM records
        WHERE kind = ? AND experiment = (SELECT id FROM experiments WHERE name = ?)
    """
    return sql(folder, query, kind, name)[0]


def flip_a_bit(folder, name, kind="state"):
    number, content = first_record(folder, name, kind)
    flipped = content[:-1] + bytes([content[-1] ^ 1])
    sql(folder, "UPDATE records SET content = ? WHERE id = ?", flipped, number)


def zero_a_page(folder, name, kind="state"):
    """One in the middle of that record, as a bad sector would."""
    [(size,)], (_, content) = sql(folder, "PRAGMA page_size"), first_record(folder, name, kind)
    whole = bytearray((folder / FILE_NAME).read_bytes())
    assert len(content) > 4 * size
    middle = content[len(content) // 2 :][:2000]
    pages = [found.start() // size for found in re.finditer(re.escape(middle), whole)]
    assert pages
    for page in pages:  # freed pages may hold it too
        whole[page * size : (page + 1) * size] = bytes(size)
    (folder / FILE_NAME).write_bytes(whole)
