import io
import struct
import tracemalloc
from pathlib import Path

import cv2
import numpy as np
import pytest
from support import clutter

from occlusion_tracking import InputError
from occlusion_tracking.images.headers import declared_size
from occlusion_tracking.io.encodings import decode_compressed, decode_image
from occlusion_tracking.io.image_files import read_frames
from occlusion_tracking.io.sources import open_source

COLOUR = np.uint8(clutter(size=(77, 66)))
GREY = cv2.cvtColor(COLOUR, cv2.COLOR_BGR2GRAY)
PAGES = [np.roll(GREY, index, 1).astype("u2") << 4 for index in range(5)]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def encoded(suffix, pixels):
    try:
        lossless = [cv2.IMWRITE_JPEG2000_COMPRESSION_X1000, 1000] * (suffix == ".jp2")
        return cv2.imencode(suffix, pixels, lossless)[1].tobytes()
    except cv2.error:
        pytest.skip(f"this OpenCV does not write {suffix}")


def read(name):
    warnings = []
    source = open_source(name, warn=warnings.append)
    images = np.array([shot.image for shot in source.shots], int)
    assert source.length == len(images)
    return images, warnings


def tiff(pages, order="<", big=False, description=b"", described=None, thumbnails=()):
    """Uncompressed 16-bit pages. Only the first `described` have directories."""
    word, entry, counter = ("Q", "HHQQ", "Q") if big else ("I", "HHII", "H")
    head = b"II" if order == "<" else b"MM"
    head += struct.pack(order + "HHH", 43, 8, 0) if big else struct.pack(order + "H", 42)
    body = description.ljust(64, b"\0") + b"".join(p.astype(order + "u2").tobytes() for p in pages)
    start, kind = 2 * len(head), 16 if big else 4
    data, at = head + struct.pack(order + word, start + len(body)) + body, start + 64
    for index, page in enumerate(listed := pages[:described]):
        height, width = page.shape
        tags = {254: index in thumbnails, 256: width, 257: height, 258: 16, 259: 1, 262: 1}
        tags |= {270: start, 273: at, 277: 1, 278: height, 279: page.nbytes}
        data += struct.pack(order + counter, len(tags))
        for tag, value in tags.items():
            data += struct.pack(order + entry, tag, *((2, 64) if tag == 270 else (kind, 1)), value)
        data += struct.pack(order + word, (len(data) + len(head)) * (index + 1 < len(listed)))
        at += page.nbytes
    return data


@pytest.mark.parametrize(
    ("suffix", "kind"),
    [
        *((suffix, "u2") for suffix in (".png", ".tif", ".pgm", ".pnm", ".jp2", ".npy")),
        *((suffix, "f4") for suffix in (".tiff", ".pfm", ".exr", ".npy")),
        (".tif", "f8"),
        (".npy", ">i4"),
    ],
)
def test_scientific_formats_keep_their_bits(suffix, kind):
    pixels = (GREY / 255 if "f" in kind else PAGES[0]).astype(kind)
    if suffix == ".npy":
        np.save("0.npy", pixels)
    else:
        Path(f"0{suffix}").write_bytes(encoded(suffix, pixels))
    for given in (".", f"0{suffix}"):
        (image,), warnings = read(given)
        assert abs(image - GREY).max() <= 2
        assert not warnings


STACKS = {
    "opencv.tif": lambda name: cv2.imwritemulti(name, PAGES),
    "motorola.tif": lambda name: Path(name).write_bytes(tiff(PAGES, ">")),
    "big.btf": lambda name: Path(name).write_bytes(tiff(PAGES, big=True)),
    "imagej.tif": lambda name: Path(name).write_bytes(
        tiff(PAGES, ">", description=b"ImageJ=1.54\nimages=5\n", described=1)
    ),
    "tifffile.tif": lambda name: Path(name).write_bytes(
        tiff(PAGES, description=b'{"shape": [5, 66, 77], "truncated": true}', described=1)
    ),
    "previews.tif": lambda name: Path(name).write_bytes(
        tiff([PAGES[0], PAGES[0][:9, :9], *PAGES[1:]], thumbnails=[1])
    ),
    "rows.npy": lambda name: np.save(name, PAGES),
    "columns.npy": lambda name: np.save(name, np.asfortranarray(PAGES)),
}


@pytest.mark.parametrize("name", STACKS)
def test_a_stack_gives_every_page(name):
    STACKS[name](name)
    assert np.array_equal(list(read_frames(Path(name))), PAGES)
    for given in (name, "."):
        images, warnings = read(given)
        assert abs(images - np.array(PAGES) / 16).max() <= 2
        assert not warnings


def test_doubtful_stacks_are_named():
    Path("c.tif").write_bytes(tiff(PAGES[:4], description=b"ImageJ=1\nimages=4\nchannels=2\n"))
    assert "holds 2 channels" in read("c.tif")[1][0]
    Path("c.tif").rename("1.tif").write_bytes(tiff(PAGES[:3]))
    Path("2.tif").write_bytes(tiff(PAGES[3:]))
    images, (warning,) = read(".")
    assert abs(images - np.array(PAGES) / 16).max() <= 2
    assert "read in turn" in warning
    Path("0.tif").write_bytes(tiff(PAGES[:1]))
    assert "1.tif holds several images" in read(".")[1][0]


@pytest.mark.parametrize("name", STACKS)
def test_a_stack_that_is_cut_off_is_never_taken_for_whole(name):
    STACKS[name](name)
    whole = Path(name).read_bytes()
    for length in (3, 9, 70, len(whole) // 2, len(whole) - 30):
        Path(name).write_bytes(whole[:length])
        with pytest.raises(InputError, match="damaged"):
            read(name)


@pytest.mark.parametrize("name", ["long.tif", "long.npy"])
def test_a_stack_is_not_loaded_whole(name):
    cv2.imwritemulti(name, PAGES * 60) if "tif" in name else np.save(name, PAGES * 60)
    tracemalloc.start()
    count = sum(1 for _ in read_frames(Path(name)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 300
    assert peak < 30 * PAGES[0].nbytes


def test_an_array_that_is_no_image_is_refused():
    for array in (np.zeros(9), np.zeros((9, 9, 2)), np.array([["a"]]), np.array([[None]])):
        np.save("a.npy", array)
        with pytest.raises(InputError, match="not images"):
            read("a.npy")


SUFFIXES = [
    ".png",
    ".jpg",
    ".bmp",
    ".tif",
    ".ppm",
    ".pam",
    ".pfm",
    ".jp2",
    ".exr",
    ".hdr",
    ".ras",
    ".gif",
    ".avif",
]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_headers_declare_what_opencv_wrote(suffix):
    data = encoded(suffix, np.float32(COLOUR) if suffix in (".pfm", ".exr", ".hdr") else COLOUR)
    assert declared_size(io.BytesIO(data)) == (77, 66)
    rng = np.random.default_rng(0)
    for _ in range(200):
        damaged = np.frombuffer(data, np.uint8)[: rng.choice([len(data), 9, 30, 200])].copy()
        damaged[rng.integers(-min(len(damaged), 150), min(len(damaged), 150), 4)] = rng.integers(
            256
        )
        assert len(declared_size(io.BytesIO(damaged.tobytes()))) == 2


OVERSIZED = {
    "a.jpg": b"\xff\xd8\xff\xff\xff\xe0\0\2stray\xff\xc2" + struct.pack(">HBHH", 8, 8, 99, 20000),
    "a.pgm": b"P5\n# 7 7\n20000\n99 65535\n",
    "a.pfm": b"Pf\n20000 99\n-1\n",
    "a.bmp": b"BM" + bytes(12) + struct.pack("<Iii", 40, 20000, -99),
    "a.tif": tiff([np.zeros((99, 77), "u2")]).replace(b"M\0\0\0", struct.pack("<I", 20000)),
    "a.j2k": b"\xff\x4f\xff\x51" + struct.pack(">5I", 0, 20005, 99, 5, 0),
    "a.webp": b"RIFF\0\0\0\0WEBPVP8X" + bytes(8) + struct.pack("<HxHx", 19999, 98),
    "a.exr": b"v/1\1\2\0\0\0dataWindow\0box2i\0" + struct.pack("<5i", 16, 0, 1, 19999, 99),
    "a.gif": b"GIF89a" + struct.pack("<HH", 20000, 99),
    "misnamed.png": b"P4 20000 99\n",
}


@pytest.mark.parametrize("name", OVERSIZED)
def test_an_oversized_image_is_refused_by_its_header_alone(name):
    Path(name).write_bytes(OVERSIZED[name])
    for attempt in (lambda: read(name), lambda: decode_compressed(OVERSIZED[name])):
        with pytest.raises(InputError, match="is 20000x99; the limit is 16384"):
            attempt()


def test_the_limit_holds_for_later_pages_arrays_messages_and_videos():
    wide = np.zeros((8, 16400), "u2")
    Path("a.tif").write_bytes(tiff([PAGES[0], wide]))
    np.save("a.npy", wide)
    Path("a.y4m").write_bytes(b"YUV4MPEG2 W16400 H8 F30:1 Cmono\nFRAME\n" + bytes(wide.size))
    for name in ("a.tif", "a.npy", "a.y4m"):
        with pytest.raises(InputError, match="is 16400x8; the limit"):
            read(name)
    with pytest.raises(InputError, match="is 16400x8; the limit"):
        decode_image(wide.tobytes(), 16400, 8, 32800, "mono16")
