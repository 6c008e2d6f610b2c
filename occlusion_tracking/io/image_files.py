"""The frames in an image file, with the samples that it stores. Stacks are read frame by frame."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import BinaryIO

import numpy as np

from ..errors import InputError
from ..images import ANY_DEPTH, check_size, decode_image, open_image, tiff

COMMON_SUFFIXES = {".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"}
STACK_SUFFIXES = {".tif", ".tiff", ".btf", ".tf8", ".npy"}
IMAGE_SUFFIXES = COMMON_SUFFIXES | STACK_SUFFIXES
IMAGE_SUFFIXES |= {".avif", ".exr", ".hdr", ".j2k", ".jp2", ".pam", ".pbm", ".pfm", ".pnm", ".ras"}
# What cameras write and OpenCV does not read.
RAW_SUFFIXES = {".arw", ".cr2", ".cr3", ".dng", ".nef", ".orf", ".raf", ".raw", ".rw2", ".yuv"}
RAW_SUFFIXES |= {".czi", ".dcm", ".fit", ".fits", ".heic", ".jxl", ".nd2", ".npz", ".ser", ".spe"}
_NPY_MAGIC = b"\x93NUMPY"


def unreadable(path: Path) -> InputError:
    return InputError(
        f"{path}: {path.suffix} images cannot be read; "
        "convert them to PNG or TIFF, which keep 16 bits, with the camera's software"
    )


def read_frames(path: Path) -> Iterator[np.ndarray]:
    """Grey or BGR."""
    with _opened(path) as (file, magic):
        if magic == _NPY_MAGIC:
            yield from _Array(file, path).frames()
        elif re.match(tiff.MAGIC, magic) and _page_count(file) > 1:
            stack = tiff.Tiff(file)
            for number, (page, shift) in enumerate(stack.pages(), 1):
                check_size(*stack.size(page), what := f"page {number} of {path}")
                yield decode_image(np.frombuffer(stack.extract(page, shift), "u1"), what, ANY_DEPTH)
        else:
            file.seek(0)
            yield decode_image(np.frombuffer(file.read(), "u1"), str(path), ANY_DEPTH)


def count_frames(path: Path) -> int:
    with _opened(path) as (file, magic):
        if magic == _NPY_MAGIC:
            return _Array(file, path).shape[0]
        return _page_count(file) if re.match(tiff.MAGIC, magic) else 1


def interleaved(path: Path) -> str:
    """What a stack holds besides time, such as "2 channels", as far as it says."""
    with _opened(path) as (file, magic):
        counts = tiff.Tiff(file).imagej() if re.match(tiff.MAGIC, magic) else {}
    axes = ("channels", "slices") if "frames" in counts else ("channels",)
    return " and ".join(f"{counts[axis]} {axis}" for axis in axes if counts.get(axis, 1) > 1)


@contextmanager
def _opened(path: Path) -> Iterator[tuple[BinaryIO, bytes]]:
    with open_image(path) as file:
        try:
            yield file, file.read(len(_NPY_MAGIC))
        except InputError:
            raise
        except (ValueError, LookupError, TokenError) as error:
            raise InputError(f"{path} is damaged or not an image ({error})") from None


def _page_count(file: BinaryIO) -> int:
    """A damaged page counts, so that those before it are read and the error then names it."""
    count = 0
    try:
        for _ in tiff.Tiff(file).pages():
            count += 1
    except (ValueError, LookupError):
        return count + 1
    return count


class _Array:
    """A NumPy file of one image or of several. `shape` is frames, rows, columns and channels."""

    def __init__(self, file: BinaryIO, path: Path) -> None:
        file.seek(0)
        npy = np.lib.format
        first = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        self._stored, self._fortran, self._type = header(file)
        self._file, self._path, shape = file, path, self._stored
        if len(shape) == 2 or (len(shape) == 3 and shape[2] > 4):
            shape = (*shape, 1)
        self.shape = (1, *shape) if len(shape) == 3 else shape
        if self.shape[3:] not in ((1,), (3,), (4,)) or self._type.kind not in "uif" or 0 in shape:
            raise InputError(f"{path} holds a {self._type} array of {self._stored}, not images")
        check_size(self.shape[2], self.shape[1], str(path))

    def frames(self) -> Iterator[np.ndarray]:
        for frame in self._stored_frames():
            frame = frame[:, :, 0] if self.shape[3] == 1 else frame[:, :, :3]
            yield np.ascontiguousarray(frame, self._type.newbyteorder("="))

    def _stored_frames(self) -> Iterator[np.ndarray]:
        if self._fortran:  # each frame is spread over the whole file
            yield from np.load(self._path, "r").reshape(self.shape, order="F")
            return
        for _ in range(self.shape[0]):
            samples = np.fromfile(self._file, self._type, math.prod(self.shape[1:]))
            yield samples.reshape(self.shape[1:])
