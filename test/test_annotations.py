"""Detection and truth files, as people save them."""

import numpy as np
import pytest

from occlusion_tracking import InputError
from occlusion_tracking.io.annotations import DetectionFile, read_mot_truth, read_otb

PLAIN = "1,4,11,21.5,30,60,1,-1,-1,-1\n1,5,-3,41,35.25,70,1,-1,-1,-1\n2,4,13,22,30,60,1,-1,-1,-1\n"
TRUTH = {0: {4: (10, 20.5, 30, 60), 5: (-4, 40, 35.25, 70)}, 1: {4: (12, 21, 30, 60)}}
HEADER = "frame,id,bb_left,bb_top,bb_width,bb_height,conf,x,y,z\n"
SAVINGS = {
    "plain": str.encode,
    **{e: lambda t, e=e: t.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "crlf": lambda t: t.replace("\n", "\r\n").encode(),
    "cr": lambda t: t.replace("\n", "\r").encode(),
    **{repr(m): lambda t, m=m: t.replace(",", m).encode() for m in ("\t", "  ", ";", ", ", ",\t")},
    "decimal commas": lambda t: t.replace(",", ";").replace(".", ",").encode(),
    "decimal commas and tabs": lambda t: t.replace(",", "\t").replace(".", ",").encode(),
    "blank lines": lambda t: ("\n" + t.replace("\n", "\n \n,,,\n")).encode(),
    "trailing commas": lambda t: t.replace("\n", ",\n").encode(),
    "comments": lambda t: ("# by hand\n" + t.replace("\n", " # seen\n", 1) + "# end").encode(),
    "title": lambda t: ("sep=,\nHall, camera 2\n" + t).encode(),
    "quotes": lambda t: ('"' + t.replace(",", '","').replace("\n", '"\n"')[:-1]).encode(),
    "minus sign": lambda t: t.replace("-", "\u2212").encode(),
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "f.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "f.txt"

    return save


@pytest.mark.parametrize("saving", SAVINGS.values(), ids=SAVINGS)
def test_every_way_of_saving_reads_alike(saved, saving):
    for header in ("", HEADER):
        path = saved(saving(header + PLAIN))
        assert read_mot_truth(path) == TRUTH
        assert DetectionFile(path).at(0).boxes.tolist() == [list(b) for b in TRUTH[0].values()]
    boxes = read_otb(saved(saving("11,21.5,30,60\nNaN,NaN,NaN,NaN\n0,0,0,0\n")))
    np.testing.assert_array_equal(boxes, [(10, 20.5, 30, 60), [np.nan] * 4, [np.nan] * 4])


def test_a_header_gives_the_order_of_the_columns(saved):
    found = DetectionFile(saved("Score,Frame,Width,Height,Left,Top,Label\n0.5,1,30,60,11,21,cat\n"))
    assert found.at(0).boxes.tolist() == [[10, 20, 30, 60]]
    assert found.at(0).scores.tolist() == [0.5]
    assert read_otb(saved("w h x y\n30 60 11 21")).tolist() == [[10, 20, 30, 60]]


def test_truth_rows_marked_0_do_not_count(saved):
    assert read_mot_truth(saved(PLAIN + "2,9,5,5,20,20,0,-1,-1,-1")) == TRUTH


def test_scores_that_are_all_unset_are_no_scores(saved):
    assert DetectionFile(saved("1,-1,5,5,20,20,-1,-1,-1,-1")).at(0).scores is None
    assert DetectionFile(saved("1,-1,5,5,20,20")).at(0).scores is None


@pytest.mark.parametrize(
    ("frames", "every", "expected"),
    [
        ((2, 3, 4, 7), None, "011100100000"),
        ((1, 4, 10), None, "1..1..0..1.."),
        ((5, 8), None, ".0..1..1..0."),
        ((1, 4, 8, 11), None, "1..1...1..1."),
        ((1,), None, "1..........."),
        ((1, 4, 10), 1, "100100000100"),
        ((2, 3, 4, 7), 0, ".111..1....."),
    ],
)
def test_skipped_frames_differ_from_empty_ones(saved, frames, every, expected):
    file = DetectionFile(saved("".join(f"{f},-1,5,5,20,20,1\n" for f in frames[::-1])), every)
    found = map(file.at, range(12))
    assert "".join("." if d is None else str(len(d.boxes)) for d in found) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no detections"),
        ("some notes", "line 1: expected a row of numbers"),
        ("1,1,5,5", "line 1: expected frame, id"),
        (PLAIN + "\n3,4,13,22", "line 5: 4 values, but line 1 has 10"),
        (PLAIN + "3,4,13,5,22,5,30,60,1,-1,-1,-1", "line 4: 12 values"),
        ("1,1,5,5,20,20\n2,1,5,five,20,20", "line 2: 'five' is not a number"),
        ("1,1,5,5,20,20\n2,1,5,,20,20", "line 2: '' is not a number"),
        ("l,1,5,5,20,20\n2,1,5,5,20,20", "line 1: 'l' is not a number"),
        ("#N/A,1,5,5,20,20\n2,1,5,5,20,20", "line 1: '#N/A' is not a number"),
        ("1,1,5,5,20,nan", "line 1: a value is not a finite"),
        ("0,1,5,5,20,20", "count from 1"),
        ("0.04,1,5,5,20,20", "whole numbers"),
        ("1,1,5,5,-20,20", "negative"),
        ("1,1,5,5,2e9,20", "not in pixels"),
        ("1,1,0.5,0.5,0.1,0.2", "shares of the image"),
        ("1\t1\t1,205\t5\t20\t20", "line 1: the comma in '1,205' is ambiguous"),
        ("1;1;5.5;5;20;20\n2;1;1,205;5;20;20", "line 2: the comma in '1,205' is ambiguous"),
        ("frame,id,x1,y1,x2,y2\n1,1,5,5,20,20", "'x2', but boxes must be"),
        ("1,1,5,5,20,20\n" * 2001, "the limit is 2000"),
        (b"\x89PNG\r\n", "not UTF-8"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_is_refused_with_its_line(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        DetectionFile(saved(text))


def test_truth_may_not_have_an_id_twice_in_a_frame(saved):
    with pytest.raises(InputError, match="line 4: frame 2 has id 4 twice"):
        read_mot_truth(saved(PLAIN + "2,4,5,5,20,20,1,-1,-1,-1"))
