"""From a path or a stream to text."""

import codecs
import gzip
import os
import re
import sys
import zlib
from pathlib import Path
from typing import IO, TypeAlias

from mcssa_framework._base.errors import InputError
from mcssa_framework._io.reading.choices import flag

Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str]

_NETCDF = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def fetch(source: Source) -> bytes | str | Path:
    """The content of `source`; for a netCDF file on disk, which may be huge, only its path."""
    if isinstance(source, str) and source == "-":
        source = sys.stdin.buffer if hasattr(sys.stdin, "buffer") else sys.stdin
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            with path.open("rb") as file:
                start = file.read(4)
                if start in _NETCDF and file.seekable():
                    return path
                content: bytes | str = start + file.read()
        elif hasattr(source, "read"):
            content = source.read()
        else:
            raise InputError(f"path must be a file name or an open file, got {source!r:.60}.")
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot be read: {getattr(error, 'strerror', None) or error}.") from None
    return unzipped(content) if isinstance(content, bytes) else content


def unzipped(content: bytes) -> bytes:
    try:
        return gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"Cannot be read: {error}.") from None


def is_netcdf(content: bytes) -> bool:
    """Whether `content` is a netCDF file."""
    return content[:4] in _NETCDF


def decode(data: bytes, encoding: str | None) -> str:
    """The text of a file, in the given encoding or in the one that it appears to have."""
    name = encoding or _guess_encoding(data)
    try:
        text = data.decode(name)
    except (LookupError, UnicodeError) as error:
        raise InputError(
            f"Cannot be read as {name} ({error}). Name its encoding with {flag('encoding')}."
        ) from None
    text = text.rstrip("\x00\x1a")
    if re.search(r"[\x00-\x08]", text):
        raise InputError(
            f"This is not text, Excel or netCDF, and no reader knows it (`mcssa plugins` lists "
            f"them). If it is text, set {flag('encoding')}."
        )
    return text


def _guess_encoding(data: bytes) -> str:
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    wide = b"\x00" in data.rstrip(b"\x00")
    if not wide:
        try:
            data.decode()
        except UnicodeError:
            # A few accents or degree signs are too little for a detector, and nearly always this.
            if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
                return "cp1252"
        else:
            return "utf-8"
    from charset_normalizer import from_bytes

    # The digits say nothing about a code page, and would drown the words that do.
    sample = data if wide else b"\n".join(x for x in data.splitlines() if not x.isascii())
    best = from_bytes(sample).best()
    return best.encoding if best else "latin-1"
