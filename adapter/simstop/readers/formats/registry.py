"""The table of formats."""

from simstop.readers.decoding.byte_stream import ByteStream
from simstop.readers.formats.delimited import DelimitedReader
from simstop.readers.formats.interface import Contents, InputFile, Reader
from simstop.readers.formats.npy import NpyReader
from simstop.readers.formats.ns3.flow_monitor import FlowMonitorReader
from simstop.readers.formats.omnetpp.csv_r import CsvRReader
from simstop.readers.formats.omnetpp.csv_s import CsvSReader
from simstop.readers.formats.omnetpp.sqlite import SqliteReader
from simstop.readers.formats.omnetpp.text_file import TextFileReader
from simstop.readers.notes import Notes
from simstop.readers.reading import Reading
from simstop.readers.request import Request

# The first to recognise a file reads it. Each view of a file refuses what does not fit it, so
# formats that look at its `stream` come first, then those for its `text`, then for its `layout`.
FORMATS: tuple[type[Reader], ...] = (
    NpyReader,
    SqliteReader,
    TextFileReader,
    FlowMonitorReader,
    CsvRReader,
    CsvSReader,
    DelimitedReader,
)


def reader_for(stream: ByteStream, reading: Reading) -> Reader:
    file = InputFile(stream, reading.recording.request, reading.recording.notes)
    return next(each for each in FORMATS if each.recognises(file))(file, reading)


def contents_of(stream: ByteStream) -> Contents | None:
    """None if it is not a simulator's own. This spares the work of finding a table's layout."""
    file = InputFile(stream, Request(), Notes())
    own = (each for each in FORMATS if each.contents is not Reader.contents)
    return next((each.contents(file) for each in own if each.recognises(file)), None)
