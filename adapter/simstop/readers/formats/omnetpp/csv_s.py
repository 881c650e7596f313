"""opp_scavetool's CSV-S: a column of times and one of values for each vector."""

import re
from dataclasses import replace

import numpy as np

from simstop.readers.formats.interface import InputFile, Reader
from simstop.readers.formats.omnetpp.run_header import RunHeader
from simstop.readers.formats.omnetpp.runs import RunLedger, Vector
from simstop.readers.reading import Reading
from simstop.readers.text_tables.body import read_rows
from simstop.vocabulary.wording import listed
from simstop_estimators.errors import InputError

_HORIZONTAL = re.compile(rb"[^\n]*\browtype\W{1,3}data\.\.\.")
_HEADING = re.compile(
    r"(?P<name>.+?) (?P<module>\S+) \((?:(?P<iterationvars>\$.*), )?#(?P<repetition>\d*) - "
    r"(?P<run>.+)\)"
)
_ALTERED = re.compile(r".*:vector .*#", re.I)
_NAMED_LIKE_SPANS = re.compile(r"(?:throughput|dataRate|utilization)(?::|$)", re.I)
_RUN_ID = re.compile(r"(?P<configname>.*)-(?P<runnumber>\d+)-\d{8}-[\d:]+-\d+")


class CsvSReader(Reader):
    knows_its_names = True

    @staticmethod
    def recognises(file: InputFile) -> bool:
        if _HORIZONTAL.match(file.text.head):
            raise InputError(f"{file.name} has its vectors in rows; export them as CSV-R instead")
        names = file.layout.grid.names
        return any(_HEADING.fullmatch(name) or _ALTERED.match(name) for name in names)

    def __init__(self, file: InputFile, reading: Reading) -> None:
        self._text, self._recording = file.text, reading.recording
        layout, ledger = file.layout, reading.ledger(RunLedger)
        self._vectors: dict[int, Vector] = {}
        self._only_for_times: dict[int, Vector] = {}
        headers: dict[str, RunHeader] = {}
        names: list[str] = []
        headings = [_HEADING.fullmatch(name) for name in layout.grid.names[::2]]
        if not all(headings) or any(layout.grid.names[1::2]):
            raise InputError(
                f"{file.name} seems to be CSV-S whose columns were changed, so its times cannot "
                "be told from its values; use the file as it was exported"
            )
        for heading in filter(None, headings):
            run = heading["run"]
            attributes = {key: heading[key] or "" for key in ("iterationvars", "repetition")}
            attributes |= parts.groupdict() if (parts := _RUN_ID.fullmatch(run)) else {}
            header = headers.setdefault(run, RunHeader(file.name, run, attributes))
            vector = Vector(ledger, header, heading["module"], heading["name"])
            if vector.wanted:
                self._vectors[len(names)] = vector
            elif ledger.needs_all_times:
                self._only_for_times[len(names)] = vector
            names += [f"{vector.name} (time)", vector.name]
        self._layout = replace(layout, grid=replace(layout.grid, names=names))

    def read(self) -> None:
        if not (self._vectors or self._only_for_times):
            return
        recording, file = self._recording, self._text.name
        self._warn_of_the_unmarked()
        columns = [time + offset for time in self._vectors for offset in (0, 1)]
        columns = sorted([*columns, *self._only_for_times])
        with recording.side_by_side(file):
            for rows in read_rows(self._text, self._layout, columns, (), recording.notes):
                for time, vector in self._vectors.items():
                    pair, none = rows.only(time, time + 1), np.zeros(rows.count, bool)
                    blank = pair.blanks.get(time, none)
                    if (odd := blank != pair.blanks.get(time + 1, none)).any():
                        place = rows.locate(int(odd.argmax()))
                        raise InputError(f"{place}: {vector.name!r} needs both a time and a value")
                    pair = pair.take(np.flatnonzero(~blank))
                    vector.add(pair.numbers[time], pair.numbers[time + 1], pair.locate)
                for time, vector in self._only_for_times.items():
                    vector.note_time(float(np.fmax.reduce(rows.numbers[time], initial=-np.inf)))
        for vector in self._vectors.values():
            vector.finish()

    def _warn_of_the_unmarked(self) -> None:
        selection, notes, file = self._recording.selection, self._recording.notes, self._text.name
        names = dict.fromkeys(vector.name for vector in self._vectors.values())
        unmarked = [name for name in names if not selection.marking(name)]
        request = selection.request
        if unmarked and not (request.time_weighted or request.not_time_weighted):
            notes.add(
                file,
                "CSV-S does not say which vectors are levels, such as a queue's length, so each "
                "value counted once. Mark those with --time-weighted, or read the .vec file.",
            )
        if suspects := list(filter(_NAMED_LIKE_SPANS.search, unmarked)):
            notes.add(
                file,
                f"each value of {listed(suspects)} counted once. If these are INET's, which "
                "describe spans of unequal length, that mean is wrong: mark them with --span.",
            )
