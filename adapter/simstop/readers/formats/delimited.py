"""Tables of text: CSV, TSV, columns set apart by white space, or one number a line."""

import math
from dataclasses import replace

import numpy as np

from simstop.readers.columns.roles import Column
from simstop.readers.formats.interface import InputFile, Reader
from simstop.readers.reading import Reading
from simstop.readers.table import Table
from simstop.readers.text_tables.body import read_rows
from simstop.readers.text_tables.layout import Layout
from simstop.readers.text_tables.numerals import without_unit
from simstop.readers.text_tables.sorter import Use
from simstop.readers.text_tables.summaries.keys import Keys


class DelimitedReader(Reader):
    @staticmethod
    def recognises(file: InputFile) -> bool:
        """Whatever is left: its layout then says why it is no table, if it is none."""
        return True

    def __init__(self, file: InputFile, reading: Reading) -> None:
        self._text, self._recording, layout = file.text, reading.recording, file.layout
        columns = [_column(layout, index) for index in range(len(layout.grid.names))]
        self._table = Table(file.name, columns, reading.recording)
        self._layout = replace(layout, grid=replace(layout.grid, names=self._table.roles.names))
        self._keys = Keys(columns, self._table.roles, layout.request)
        self.knows_its_names = self._table.knows_its_names

    def read(self) -> None:
        table, roles, notes = self._table, self._table.roles, self._recording.notes
        use = Use(self._keys, roles.filters, table.spare)
        table.read(read_rows(self._text, self._layout, table.numbers, table.texts, notes, use))


def _column(layout: Layout, index: int) -> Column:
    grid, cells = layout.grid, [row[index] for row in layout.sample]
    if index not in layout.numeric:
        return Column(grid.names[index], None, cells)
    read = (grid.notation.read(without_unit(cell)[0]) for cell in cells)
    values = np.array([math.nan if x is None else x for x in read])
    below, suffix = layout.row_of_units[index], grid.units.get(index, "")
    return Column(
        grid.names[index], values, below=below, suffix=suffix, decimal=grid.notation.decimal
    )
