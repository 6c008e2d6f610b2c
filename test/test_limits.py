"""Below a limit, memory grows as the job needs. Above it, the refusal comes before the work."""

import base64
import json
import os
import re
import tracemalloc
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread

import cv2
import numpy as np
import pytest

from occlusion_tracking import Config, InputError, Scene, State, Track, text
from occlusion_tracking.cli.main import main
from occlusion_tracking.evaluation import read_multi, read_single
from occlusion_tracking.evaluation.answers import read_multi_rows
from occlusion_tracking.io import cells, tables
from occlusion_tracking.io.annotations import DetectionFile, by_frame, read_otb, read_outlines
from occlusion_tracking.viz.palette import colour
from occlusion_tracking.viz.report import Report

MIB = 1 << 20
MOT, OTB, OUTLINES = "gt/gt.txt", "groundtruth_rect.txt", "outlines.txt"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@contextmanager
def at_most(size):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] <= size
    finally:
        tracemalloc.stop()


def save(name, content):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def mot_text(frames, each, step=1):
    """Every row has an id of its own."""
    rows = ((f * step + 1, f * each + i, 50 * i) for f in range(frames) for i in range(each))
    return "".join(f"{f},{n},{x}.5,101.25,40.5,40.5,0.91,-1,-1,-1\n" for f, n, x in rows)


def json_line(frame, ids=(1,), x=0):
    contour = [[100.25 + i, 200.25 + i % 2] for i in range(20)]
    track = {"state": "TRACKED", "box": [x, 0, 9, 9], "contour": contour}
    return json.dumps({"frame": frame, "tracks": [{"id": n, **track} for n in ids]}) + "\n"


@contextmanager
def piped(content):
    def feed():
        with suppress(BrokenPipeError), open("pipe", "w") as pipe:
            pipe.write(content)

    os.mkfifo("pipe")
    writer = Thread(target=feed, daemon=True)
    writer.start()
    yield Path("pipe")
    writer.join()
    os.unlink("pipe")


@pytest.mark.parametrize("shape", [(10, 2000), (20_000, 1), (20_000, 1, 5000)], ids=str)
def test_detections_take_little_more_than_their_file(shape, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 1 << 14)
    path = save("det.txt", mot_text(*shape))
    with at_most(2.5 * path.stat().st_size):
        file = DetectionFile(path)
    assert file.at(file.last).boxes[:, 0].tolist() == [50 * i - 0.5 for i in range(shape[1])]


@pytest.mark.parametrize(
    ("layout", "truth", "name", "result", "score"),
    [
        (MOT, lambda: mot_text(300, 40), "r.txt", lambda: mot_text(300, 40), "1.000"),
        (OTB, lambda: "128,188,64,50\n" * 10**5, "r.txt", lambda: "128,188,64,50\n", "0.000"),
        (OTB, lambda: "1,1,9,9\n" * 100, "r.jsonl", None, "0.952"),
        (OUTLINES, lambda: "10,20,16,20,16,21\n" * 30_000, "r.jsonl", None, "0.000"),
    ],
    ids=["many ids", "long truth", "long result", "many outlines"],
)
def test_eval_takes_a_few_times_its_files(layout, truth, name, result, score, monkeypatch, capsys):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 1 << 14)
    content = result() if result else "".join(json_line(f, range(20)) for f in range(100))
    size = save(f"a/{layout}", truth()).stat().st_size + save(name, content).stat().st_size
    with at_most((5 if result else 2) * size):
        assert main(["eval", "a", name]) == 0
    assert capsys.readouterr().out.splitlines()[1].split()[1] == score


@pytest.mark.parametrize(
    ("layout", "truth", "name", "result"),
    [
        (OTB, "1,1,9,9", "r.txt", "100000000,1,1,1,9,9"),
        (OTB, "1,1,9,9", "r.jsonl", json_line(10**8 - 1)),
        (OUTLINES, "1,1,9,1,9,9", "r.jsonl", json_line(10**8 - 1)),
    ],
    ids=["table", "boxes", "contours"],
)
def test_a_late_frame_is_refused_before_the_gap_is_filled(layout, truth, name, result, capsys):
    save(f"a/{layout}", truth)
    with at_most(MIB):
        assert main(["eval", "a", str(save(name, result))]) == 2
    assert "has 100000000 frames, but" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("read", "name", "content"),
    [
        *((read, "t.txt", "100000001,1,1,1,9,9") for read in (DetectionFile, read_multi)),
        (read_single, "t.txt", "100000001,1,1,1,9,9"),
        *((read, "r.jsonl", json_line(10**8)) for read in (read_single, read_multi)),
    ],
)
def test_a_frame_over_the_limit_is_told_the_limit(read, name, content):
    with pytest.raises(InputError, match=r"line 1: .* limit of 100,000,000 frames"):
        read(save(name, content))


@pytest.mark.parametrize(
    ("read", "name", "limit"),
    [
        (Config.load, "c.yaml", 1),
        *((read, "t.txt", 256) for read in (DetectionFile, read_otb, read_outlines, read_multi)),
        (read_single, "r.jsonl", 2048),
    ],
)
def test_a_file_over_its_limit_is_refused_unread(read, name, limit):
    path = save(name, "1,1,9,9\n")
    os.truncate(path, limit * MIB + 1)
    with at_most(MIB), pytest.raises(InputError, match=f"larger than the limit of {limit} MiB"):
        read(path)


def test_a_pipe_is_read_like_a_file_and_has_the_same_limit(monkeypatch):
    with piped(mot_text(3, 2)) as pipe:
        assert read_multi(pipe) == read_multi(save("r.txt", mot_text(3, 2))) != {}
    monkeypatch.setattr(tables, "MAX_TABLE_BYTES", MIB)
    with piped("no row\n" * MIB) as pipe, pytest.raises(InputError, match="limit of 1 MiB"):
        DetectionFile(pipe)


@pytest.mark.parametrize(("read", "name"), [(DetectionFile, "d.txt"), (read_multi, "r.jsonl")])
def test_a_file_without_line_ends_is_refused_early(read, name):
    path = save(name, "\n1,1,5,5,9,9,")
    os.truncate(path, 256 * MIB)
    with at_most(64 * MIB), pytest.raises(InputError, match=f"^{name} has a line longer than"):
        read(path)


@pytest.mark.parametrize("block", [5, 64, 1000])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_change_neither_values_nor_line_numbers(block, ending, encoding, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", block)
    lines = ["Café", "", "x;y;w;h", *(f"{i},5;1;9;9" for i in range(20)), "# é", "x;y;w;h"]

    def read(last):
        return read_otb(save("t.txt", ending.join([*lines, last]).encode(encoding)))

    assert read("20,5;1;9;9").tolist() == [[i - 0.5, 0, 9, 9] for i in range(21)]
    for last, cause in (
        ("1;1;9", "line 26: 3 values, but line 4 has 4"),
        ("1;1_0;9;9", "line 26: '1_0' is not a number"),
        ("1;inf;9;9", "line 26: 'inf' is not a number"),
        ("1.5;1;9;9", "line 4: the comma in '0,5' is ambiguous"),
    ):
        with pytest.raises(InputError, match=cause):
            read(last)


def test_late_faults_name_their_lines(monkeypatch):
    monkeypatch.setattr(text, "_BLOCK_BYTES", 100)
    rows, lines = mot_text(50, 1).encode(), "".join(map(json_line, range(50))).encode()
    for read, name, content, cause in (
        (DetectionFile, "d.txt", rows + b"\n1,1,5,5,-9,9,1,1,1,1", "line 52: the width or"),
        (DetectionFile, "d.txt", rows + b"\xff", "line 51: not UTF-8"),
        (read_multi, "r.txt", rows + rows, "line 51: frame 1 has id 0 twice"),
        (read_multi, "r.jsonl", lines + b"\n{", "line 52: this is not a whole result"),
        (read_multi, "r.jsonl", lines + b"\xff", "^r.jsonl, line 51: not UTF-8"),
        (read_outlines, "o.txt", b"0\n" * 200 + b"1,2,3", "line 201: fewer than three"),
    ):
        with pytest.raises(InputError, match=cause):
            read(save(name, content))


def test_a_later_line_of_a_result_replaces_an_earlier_one():
    path = save("r.jsonl", json_line(2, (4, 5)) + json_line(1, (4,), 7) + json_line(2, (4,), 3))
    expected = {1: {4: (7, 0, 9, 9)}, 2: {4: (3, 0, 9, 9), 5: (0, 0, 9, 9)}}
    assert by_frame(read_multi_rows(path)) == read_multi(path) == expected
    np.testing.assert_array_equal(read_single(path)[:, 0], [np.nan, 7, 3])


def test_numbers_are_read_to_the_last_bit_as_python_reads_them():
    rng = np.random.default_rng(0)
    words = ["5.", ".5", "-.5", "+5", "-0", "007", "1e3", "9" * 15, "9" * 16, "0." + "3" * 300]
    for length in rng.integers(1, 19, 5000):
        digits, point = "".join(map(str, rng.integers(10, size=length))), rng.integers(length)
        words.append(f"{'-' * rng.integers(2)}{digits[:point]}.{digits[point:]}")
    values = cells.split_block(",".join(words), ",", "")[0].numbers()
    assert values.tobytes() == np.array([float(word) for word in words]).tobytes()
    for word in ("-", ".", "-.", "1.2.3", "1-2", "--1", "-nan", "1e"):
        with pytest.raises(ValueError):
            cells.split_block(word, ",", "")[0].numbers()


def test_splitting_by_patterns_agrees_with_splitting_line_by_line():
    rng, tried = np.random.default_rng(0), 0
    pieces = ["12", "-3.5", "a", *",,;\t |\"'\n\n#%é", "#N/A"]
    for mark in ",;\t| " * 600:
        block = "".join(rng.choice(pieces, rng.integers(1, 8)))
        if quick := cells._split_words(block, mark):
            slow, tried = cells._split_lines(block, mark), tried + 1
            assert [*quick[0].texts()] == [*slow[0].texts()], (block, mark)
            assert quick[1].tolist() == slow[1].tolist(), (block, mark)
    assert tried > 300


@pytest.mark.parametrize("level", ["{{<<: [{}]}}", "[{}]"])
def test_aliases_of_aliases_are_refused(level):
    levels = (f"a{i}: &a{i} " + level.format(", ".join([f"*a{i - 1}"] * 9)) for i in range(1, 8))
    with pytest.raises(InputError, match="line 8: the aliases repeat over"):
        text.read_yaml(save("c.yaml", "\n".join(["a0: &a0 {x: 1}", *levels])))


def test_long_yaml_reads_as_short_yaml_does():
    short = "a: &a {on: 010, b: 1e3, c: [1:30, 'é']}\nd: {<<: *a}\ne: *a\n"
    long = short + "# a note\n" * 10_000
    section = {"on": 10, "b": 1000.0, "c": ["1:30", "é"]}
    for content in (short, long):
        assert text.read_yaml(save("c.yaml", content)) == dict.fromkeys("ade", section)
    for fault in ("a: 1", "f: g: h", "f: &f [*f]"):
        with pytest.raises(InputError, match="line 10004: "):
            text.read_yaml(save("c.yaml", long + fault))


def test_a_report_keeps_large_frames_reduced_and_draws_on_the_right_spot():
    box = (8000.0, 300.0, 4000.0, 400.0)
    contour = np.array([(8000, 300), (12000, 300), (12000, 700), (8000, 700)], float)
    track = Track(1, "a", State.TRACKED, box, contour, (1e4, 500), 0, (0, 0), np.eye(2), 1, 1)
    report, shape = Report("wide"), (1024, 16384)
    with at_most(2 * np.prod(shape)):
        for frame in range(4):
            report.add(Scene(frame / 30, (track,)), np.zeros(shape, np.uint8))
    page = report.html()
    assert "16384&times;1024" in page
    data = base64.b64decode(re.search(r"base64,([^\"]+)", page)[1])
    picture = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR)
    drawn = np.flatnonzero(picture[35].max(axis=1) > max(colour(1)) / 3)
    assert drawn[[0, -1]] == pytest.approx(np.array([8000, 12000]) * 960 / 16384, abs=3)


def test_a_crowded_frame_is_refused_before_the_rest_is_read_and_also_when_its_rows_are_apart():
    early = save("early.txt", "1,1,1,1,2,2\n" * 30_000 + "not,a,row,of,six,numbers\n")
    apart = save("apart.txt", "".join(f"{1 + n % 40},1,1,1,2,2\n" for n in range(80_001)))
    for path in (early, apart):
        with pytest.raises(InputError, match="frame 1 has too many detections"):
            DetectionFile(path)
