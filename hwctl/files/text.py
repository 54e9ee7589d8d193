"""The one place where a user's file becomes text: size limits, gzip, encodings and line ends."""

import codecs
import gzip
import io
import logging
import os
import re
import zlib
from pathlib import Path

from solver.errors import InputError

MEGABYTE = 2**20
MAX_BYTES = 256 * MEGABYTE
MAX_TOML_BYTES = MEGABYTE

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    rb"PK\x03\x04|\xd0\xcf\x11\xe0": "a workbook or a zip archive: save the sheet as CSV, or unpack it",
    rb"\x80[\x02-\x05]": "a Python pickle, which hwctl never loads: export the data as text",
    rb"%PDF-|\{\\rtf": "a document: save the data as plain text",
}

log = logging.getLogger(__name__)


def read_text(path: Path, *, max_bytes: int | None = None, comment: str = "#") -> str:
    """The text of a file, gzipped or not, with every line end as a line feed.

    What is not Unicode is read as Windows-1252, with a warning unless that touches only `comment`s.
    """
    path = Path(path)
    limit = max_bytes or (MAX_TOML_BYTES if path.suffix.lower() == ".toml" else MAX_BYTES)
    data = _read_bytes(path, limit)
    for start, what in _NOT_TEXT.items():
        if re.match(start, data):
            raise InputError(f"{path}: this is {what}")
    text = _decode(data, path, comment).replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{path}: this is not a text file")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*```", text):  # pasted with its Markdown fence
        text = re.sub(r"(?m)^```\w* *$", "", text)
    return text


def plain_suffix(path: Path) -> str:
    """The extension in lower case, less any .gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _read_bytes(path: Path, limit: int) -> bytes:
    too_large = f"over the limit of {limit // MEGABYTE} MB: export fewer points"
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size > limit or len(data := file.read((size or limit) + 1)) > limit:  # a pipe has no size
                raise InputError(f"{path}: the file is {too_large}")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    unpacked = bytearray()
    try:
        with gzip.open(io.BytesIO(data)) as archive:
            while chunk := archive.read(MEGABYTE):
                unpacked += chunk
                if len(unpacked) > limit:
                    raise InputError(f"{path}: unpacked, the file is {too_large}")
    except (OSError, EOFError, zlib.error):
        raise InputError(f"{path}: the gzip data is damaged or cut short") from None
    return bytes(unpacked)


def _decode(data: bytes, path: Path, comment: str) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    for offset, name in enumerate(("utf-16-be", "utf-16-le")):
        high_bytes = data[offset:400:2]
        if encoding is None and high_bytes.count(0) > 0.7 * len(high_bytes):
            encoding = name
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"{path}: not a text file, or {encoding} that is cut short") from None
    text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    doubtful = re.search(rf"(?:^|\r)[^{re.escape(comment)}\r\n\x80-\uffff]*[\x80-\uffff]", text, re.MULTILINE)
    if doubtful and "\x00" not in text:
        line = len(text[: doubtful.end()].splitlines())
        log.warning(
            "%s, line %d: not UTF-8, so read as Windows-1252. Save it as UTF-8 to be sure.", path, line
        )
    return text
