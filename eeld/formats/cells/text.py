"""Reads a file's bytes and decodes them, in whatever encoding they were saved."""

import codecs
import re
from pathlib import Path

from eeld.formats import limits
from eeld.formats.log import ReadingLog
from eeld.formats.remedies import option

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password: save it as .xlsx or CSV",
    b"MATLAB ": "a binary .mat file: write it as a .m file with MATPOWER's savecase",
    b"\x89HDF": "a netCDF or HDF5 file: if it is a PyPSA network, export it as CSV and give that folder",
    b"CDF\x01": "a netCDF file: if it is a PyPSA network, export it as CSV and give that folder",
    b"\x80\x04\x95": "a Python pickle, which is never opened: write its units as CSV",
    b"%PDF": "a PDF: copy the table into a text file",
    b"\x1f\x8b": "compressed: unpack it first",
}
_WESTERN = ("cp1252", "mac_roman", "cp850", "cp1250")
_WITH_GREEK = ("cp1253", "gb18030", "cp932", "cp949", "cp950")
_USUAL = re.compile("[äöüßéèêàâçñáíóúåøæãõÄÖÜÉ€£²°–—“”’·×\xa0łśżčřěőű]")
_LONE_GREEK = re.compile(r"(?<![^\W_])[αβγ](?![^\W_i])")
_INVISIBLE = re.compile("[\ufeff\u200b-\u200f\u202a-\u202e\u2060\xad\x1a]")
_SAMPLE = 100_000


def read_bytes(path: Path, log: ReadingLog) -> bytes:
    """Return the bytes of a file. Refuse one that is unreadable, too large, or in a known binary format."""
    try:
        with path.expanduser().open("rb") as file:
            data = bytearray()
            while len(data) <= limits.FILE_BYTES and (block := file.read(2**20)):
                data += block
    except (OSError, ValueError, RuntimeError) as error:
        reason = "it is a folder" if isinstance(error, IsADirectoryError) else getattr(error, "strerror", error)
        raise log.fatal("", f"cannot be read ({reason}). Check the path.") from error
    if len(data) > limits.FILE_BYTES:
        raise log.fatal("", limits.too_many("MB", limits.FILE_BYTES >> 20))
    for start, advice in _FOREIGN.items():
        if data.startswith(start):
            raise log.fatal("", f"it is {advice}.")
    return bytes(data)


def decode(data: bytes, encoding: str | None, log: ReadingLog) -> str:
    """Return the text, with a plain newline for every line end and without invisible marks."""
    chosen = next((name for mark, name in _MARKS if data.startswith(mark)), encoding) or _guess(data, log)
    try:
        text = data.decode(chosen, "strict" if encoding or chosen.startswith("utf") else "replace")
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise log.fatal(f"line {line}", f"it is not {chosen}. Use {option('encoding', 'NAME')}.") from error
    text = _INVISIBLE.sub("", text).rstrip("\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.lstrip().startswith("```"):  # copied with its Markdown fence
        text = re.sub(r"(?m)^```\w*+[ \t]*+$", "", text)
    if "\0" in text:
        raise log.fatal("", "it is not text. Give a CSV, text, xlsx, YAML or MATPOWER file.")
    if not text.strip():
        raise log.fatal("", "it is empty.")
    return text


def _guess(data: bytes, log: ReadingLog) -> str:
    """Return the likeliest encoding of bytes that have no byte-order mark."""
    sample = data[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        pass
    else:
        return "utf-8"
    # Digits are the same in every code page, so the choice decides only names, Greek letters and signs.
    texts = {name: sample.decode(name, "replace") for name in _WESTERN + _WITH_GREEK}
    greek = [name for name in _WITH_GREEK if len(set(_LONE_GREEK.findall(texts[name]))) > 1]
    chosen = greek[0] if greek else max(_WESTERN, key=lambda name: len(_USUAL.findall(texts[name])))
    log.note(f"Not UTF-8: read as {chosen}. If names look wrong, use {option('encoding', 'NAME')}.")
    return chosen
