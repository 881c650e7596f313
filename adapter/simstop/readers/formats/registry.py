"""The table of formats."""

from simstop.readers.decoding.byte_stream import ByteStream
from simstop.readers.formats.delimited import DelimitedReader
from simstop.readers.formats.interface import InputFile, Reader
from simstop.readers.formats.npy import NpyReader
from simstop.readers.formats.omnetpp.csv_r import CsvRReader
from simstop.readers.formats.omnetpp.csv_s import CsvSReader
from simstop.readers.formats.omnetpp.vec import VecReader
from simstop.readers.reading import Reading

# The first to recognise a file reads it. Each view of a file refuses what does not fit it, so
# formats that look at its `stream` come first, then those for its `text`, then for its `layout`.
FORMATS: tuple[type[Reader], ...] = (
    NpyReader,
    VecReader,
    CsvRReader,
    CsvSReader,
    DelimitedReader,
)


def reader_for(stream: ByteStream, reading: Reading) -> Reader:
    file = InputFile(stream, reading)
    return next(each for each in FORMATS if each.recognises(file))(file, reading)
