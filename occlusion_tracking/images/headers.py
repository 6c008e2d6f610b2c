"""The width and height that an image's header declares, for the formats that OpenCV decodes."""

import re
import struct
from collections.abc import Callable
from typing import Any, BinaryIO

from . import tiff

Size = tuple[int, int]
EXR_MAGIC = b"v/1\x01"
_TEXT_HEADER_BYTES = 1 << 20
_JPEG_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_JPEG_MARKER = re.compile(rb"\xff[\xc0-\xcf\xda-\xfe]")  # of those that have a length
_CODESTREAM = b"\xff\x4f\xff\x51"


def declared_size(file: BinaryIO) -> Size:
    """(0, 0) for an unknown format or a broken header, which the decoder then refuses."""
    head = _read(file, 0, 16)
    for magic, reader in _READERS.items():
        if re.match(magic, head, re.DOTALL):
            try:
                return reader(file)
            except (struct.error, ValueError, LookupError, OverflowError):
                break
    return 0, 0


def _read(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)


def _unpack(file: BinaryIO, at: int, layout: str) -> Any:
    return struct.unpack(layout, _read(file, at, struct.calcsize(layout)))


def _search(file: BinaryIO, pattern: bytes) -> list[Any]:
    return re.findall(pattern, _read(file, 0, _TEXT_HEADER_BYTES), re.DOTALL)


def _jpeg(file: BinaryIO) -> Size:
    at = 2
    while len(block := _read(file, at, 512)) > 1:
        if not (found := _JPEG_MARKER.search(block)):  # decoders skip filling and stray bytes
            at += len(block) - 1
            continue
        marker, length, height, width = _unpack(file, at + found.start(), ">xBHxHH")
        if marker in _JPEG_FRAMES:
            return width, height
        at += found.end() + length
    return 0, 0


def _jpeg_2000(file: BinaryIO) -> Size:
    at = 0
    while _read(file, at, 4) != _CODESTREAM:
        length, kind, long_length = _unpack(file, at, ">I4sQ")
        header, length = (16, long_length) if length == 1 else (8, length)
        at += header if kind == b"jp2c" else max(length, header)
    right, bottom, left, top = _unpack(file, at + 8, ">4I")
    return right - left, bottom - top


def _bmp(file: BinaryIO) -> Size:
    width, height = _unpack(file, 18, "<HH" if _unpack(file, 14, "<I") == (12,) else "<ii")
    return width, abs(height)


def _webp(file: BinaryIO) -> Size:
    """Only the extended form can declare more than 16384 pixels a side."""
    width, height = (int.from_bytes(side, "little") + 1 for side in _unpack(file, 24, "3s3s"))
    return width, height


def _netpbm(file: BinaryIO) -> Size:
    file.seek(2)
    words: list[bytes] = []
    while len(words) < 2 and (line := file.readline(_TEXT_HEADER_BYTES)):
        words += re.findall(rb"\d+", re.sub(rb"#[^\r\n]*", b"", line))
    return int(words[0]), int(words[1])


def _pam(file: BinaryIO) -> Size:
    sides = dict(reversed(_search(file, rb"\n\s*(WIDTH|HEIGHT)\s+(\d+)")))
    return int(sides[b"WIDTH"]), int(sides[b"HEIGHT"])


def _radiance(file: BinaryIO) -> Size:
    height, width = _search(file, rb"\n-Y\s*(\d+)\s*\+X\s*(\d+)")[0]
    return int(width), int(height)


def _exr(file: BinaryIO) -> Size:
    window = _search(file, rb"dataWindow\0box2i\0.{4}(.{16})")[0]
    left, top, right, bottom = struct.unpack("<4i", window)
    return right - left + 1, bottom - top + 1


def _avif(file: BinaryIO) -> Size:
    extents = _search(file, rb"\0\0\0\x14ispe\0{4}(.{8})")
    return max((struct.unpack(">II", extent) for extent in extents), key=max)


_READERS: dict[bytes, Callable[[BinaryIO], Size]] = {
    rb"\x89PNG": lambda file: _unpack(file, 16, ">II"),
    rb"\xff\xd8": _jpeg,
    tiff.MAGIC: lambda file: tiff.Tiff(file).first_size(),
    rb"\0\0\0\x0cjP  |" + _CODESTREAM: _jpeg_2000,
    rb"BM": _bmp,
    rb"RIFF....WEBPVP8X": _webp,
    rb"P[1-6Ff]\s": _netpbm,
    rb"P7\s": _pam,
    rb"#\?(RADIANCE|RGBE)": _radiance,
    EXR_MAGIC: _exr,
    rb"....ftyp(avi[fs]|mif1)": _avif,
    rb"GIF8[79]a": lambda file: _unpack(file, 6, "<HH"),
    rb"\x59\xa6\x6a\x95": lambda file: _unpack(file, 4, ">II"),  # Sun raster
}
