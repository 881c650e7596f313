"""Brings text in any usual encoding, and with any line ends, into one form."""

import codecs
from collections.abc import Iterator
from unicodedata import normalize

from simstop.readers.decoding.byte_stream import ByteStream
from simstop_estimators.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: None,
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive, as .xlsx and .npz are; save the data as CSV or .npy",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the data as CSV",
    b"PAR1\x15": "a Parquet file; save the data as CSV or .npy",
    b"BZh91AY": "compressed with bzip2; pipe it through bzcat, and name - as the file",
    b"\xfd7zXZ": "compressed with xz; pipe it through xzcat, and name - as the file",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it through zstdcat, and name - as the file",
}


def text_chunks(stream: ByteStream) -> Iterator[bytes]:
    """They have \\n for a line end, and agree with ASCII."""
    start = stream.peek(16)
    for magic, kind in _NOT_TEXT.items():
        if start.startswith(magic):
            raise InputError(f"{stream.name} is {kind}")
    return _with_newlines(_narrowed(stream))


def decoded(data: bytes) -> str:
    """Only names can depend on the guess of a code page."""
    try:
        return normalize("NFC", data.decode())
    except UnicodeError:
        return data.decode("cp1252", "replace")


def _narrowed(stream: ByteStream) -> Iterator[bytes]:
    encoding = _wide_encoding(stream)
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    for chunk in stream.chunks():
        yield decoder.decode(chunk).encode() if decoder else chunk


def _wide_encoding(stream: ByteStream) -> str | None:
    """Also takes the byte-order mark off."""
    start = stream.peek(256)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            stream.read(len(mark))
            return encoding
    if b"\0" not in start:
        return None
    for encoding, low, high in (("utf-16-le", 0, 1), ("utf-16-be", 1, 0)):
        if start[high::2].count(0) > len(start) * 0.4 and 0 not in start[low::2]:
            return encoding
    raise InputError(f"{stream.name} holds NUL bytes, so it is not text; save it as CSV or .npy")


def _with_newlines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    after_return = False
    for chunk in chunks:
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        yield chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in chunk else chunk
