"""Cuts a TIFF or BigTIFF file into pages.

OpenCV loads a whole stack, or walks to each page from the first. So each page is copied into a
small TIFF of its own, for OpenCV to decode.
"""

import math
import os
import re
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

MAGIC = rb"II[*+]\0|MM\0[*+]"
_SUBFILE, _WIDTH, _HEIGHT, _DESCRIPTION, _CHANNELS = 254, 256, 257, 270, 277
_THUMBNAIL_OR_MASK = 0b101
_STRIPS, _TILES = 273, 324
_BLOCKS = {_STRIPS: 279, _TILES: 325}  # the tags of their offsets, and of their lengths
# The tags that say how pixels are stored. Others may be large, or point elsewhere in the file.
_LAYOUT = {256, 257, 258, 259, 262, 266, 274, 277, 278, 279, 284, 317, 320, 322, 323, 325}
_LAYOUT |= {338, 339, 347, 529, 530, 531, 532}
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 16: 8}
_LONG = 4


class Field(NamedTuple):
    kind: int
    length: int
    value: bytes  # or its offset, where it does not fit


Page = dict[int, Field]


class Tiff:
    """A damaged file raises ValueError or LookupError."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._end = file, file.seek(0, os.SEEK_END)
        self._magic = self._read(0, 4)
        self._order = "<" if self._magic.startswith(b"II") else ">"
        self._big = b"+" in self._magic
        self._word = struct.Struct(self._order + "IQ"[self._big])

    def first_size(self) -> tuple[int, int]:
        return self.size(next(self._directories(), {}))

    def size(self, page: Page) -> tuple[int, int]:
        return self._numbers(page[_WIDTH])[0], self._numbers(page[_HEIGHT])[0]

    def pages(self) -> Iterator[tuple[Page, int]]:
        """Each page but for thumbnails, and how many bytes its pixels lie beyond their offsets."""
        first, count = next(self._directories(), {}), 0
        for page in self._directories():
            if _SUBFILE not in page or not self._numbers(page[_SUBFILE])[0] & _THUMBNAIL_OR_MASK:
                count += 1
                yield page, 0
        if not count:
            yield first, 0
        elif count == 1:  # past 4 GB, ImageJ describes one page and appends the others' pixels
            for index in range(1, self.imagej().get("images", 1)):
                stride = sum(self._numbers(first[_BLOCKS[_STRIPS]]))
                if not 0 < index * stride < self._end:
                    raise ValueError("it is cut off")
                yield first, index * stride

    def imagej(self) -> dict[str, int]:
        """ImageJ's counts of `images`, `channels`, `slices` and `frames`, where it wrote them."""
        first = next(self._directories(), {})
        text = self._bytes(first[_DESCRIPTION]).decode("latin-1") if _DESCRIPTION in first else ""
        if shape := re.match(r'{"shape": \[([\d, ]+)\].*"truncated": true', text):
            samples = math.prod(map(int, shape[1].split(",")))  # tifffile's form of the same
            channels = self._numbers(first[_CHANNELS])[0] if _CHANNELS in first else 1
            return {"images": samples // max(math.prod(self.size(first)) * channels, 1)}
        counts = re.findall(r"\n(\w+)=(\d+)", text) if text.startswith("ImageJ") else []
        return {name: int(count) for name, count in counts}

    def extract(self, page: Page, shift: int = 0) -> bytearray:
        """A TIFF file of this page alone."""
        tag = _TILES if _TILES in page else _STRIPS
        data, offsets = bytearray(8), []
        lengths = self._numbers(page[_BLOCKS[tag]])
        for offset, length in zip(self._numbers(page[tag]), lengths, strict=True):
            offsets.append(len(data))
            data += self._read(offset + shift, length)
        fields = {t: (f.kind, f.length, self._bytes(f)) for t, f in page.items() if t in _LAYOUT}
        for key, numbers in ((tag, offsets), (_BLOCKS[tag], lengths)):
            fields[key] = _LONG, len(numbers), np.array(numbers, self._order + "u4").tobytes()
        directory = struct.pack(self._order + "H", len(fields))
        for key, (kind, length, value) in sorted(fields.items()):
            if len(value) > 4:
                data += value
                value = struct.pack(self._order + "I", len(data) - len(value))
            directory += struct.pack(self._order + "HHI4s", key, kind, length, value)
        data[:8] = struct.pack(self._order + "2sHI", self._magic, 42, len(data))
        data += directory + bytes(4)
        return data

    def _directories(self) -> Iterator[Page]:
        counter = struct.Struct(self._order + "HQ"[self._big])
        entry = struct.Struct(self._order + ("HHQ8s" if self._big else "HHI4s"))
        at, seen = self._offset(self._word.size), set()
        while at and at not in seen:
            seen.add(at)
            (count,) = counter.unpack(self._read(at, counter.size))
            table = self._read(at + counter.size, min(count, 0xFFFF) * entry.size)
            yield {tag: Field(*field) for tag, *field in entry.iter_unpack(table)}
            at = self._offset(at + counter.size + len(table))

    def _offset(self, at: int) -> int:
        return self._word.unpack(self._read(at, self._word.size))[0]

    def _bytes(self, field: Field) -> bytes:
        size = field.length * _TYPE_BYTES[field.kind]
        if size <= self._word.size:
            return field.value[:size]
        return self._read(self._word.unpack(field.value)[0], size)

    def _numbers(self, field: Field) -> list[int]:
        kind = f"{self._order}u{_TYPE_BYTES[field.kind]}"
        return np.frombuffer(self._bytes(field), kind).tolist()

    def _read(self, at: int, count: int) -> bytes:
        if at + count > self._end:
            raise ValueError("it is cut off")
        self._file.seek(at)
        return self._file.read(count)
