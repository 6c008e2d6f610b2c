"""Targets typed on the command line."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from support import disc_scene

from occlusion_tracking.cli.main import main

POINTS = [(-2.5, 60), (110, 62), (108, 120), (4, 118)]


@pytest.fixture(autouse=True)
def footage(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("frames", "007"):
        Path(folder).mkdir()
        cv2.imwrite(f"{folder}/0.png", next(iter(disc_scene(1)))[0])


def tracks(*words):
    assert main(["track", *words, "--method", "contour", "--out", "r.jsonl"]) == 0
    return sorted(json.loads(Path("r.jsonl").read_text())["tracks"], key=lambda t: t["id"])


@pytest.mark.parametrize(
    "text",
    [
        "-2.5,60,110,62,108,120,4,118",
        "-2.5,60,110,62,108,120,4,118\r\n",
        "-2.5 60 110 62 108 120 4 118",
        "-2.5, 60, 110, 62, 108, 120, 4, 118,",
        "-2.5,60 110,62 108,120 4,118",
        "-2.5;60;110;62;108;120;4;118",
        "\N{MINUS SIGN}2.5\t6e1\t110\t62\t108\t120\t4\t118",
        "[(-2.5, 60), (110, 62), (108, 120), (4, 118)]",
        "card=-2.5 60 110 62 108 120 4 118",
        "card= [[ -2.5  60. ]\n [110.  62. ]\n [108. 120. ]\n [  4. 118. ]]",
    ],
)
@pytest.mark.parametrize("quoted", [True, False])
def test_an_outline_may_be_typed_in_many_ways(text, quoted, monkeypatch):
    given = []
    monkeypatch.setattr("occlusion_tracking.Tracker.add_target", lambda _, **m: given.append(m))
    main(["track", "--outline", *([text] if quoted else text.split()), "frames"])
    name = "card" if "=" in text else None
    assert given == [{"name": name, "outline": np.ravel(POINTS).tolist()}]


def test_boxes_and_outlines_get_ids_in_the_order_given():
    words = "--outline a=10,10,40,10,25,40 --box b=60,70,40,40 --outl 150,20,200,20,200,60,150,60"
    found = tracks("frames", *words.split())
    assert [(t["id"], t["name"]) for t in found] == [(1, "a"), (2, "b"), (3, "target_3")]
    centres = [t["center"] for t in found]
    np.testing.assert_allclose(centres, [(25, 20), (79.5, 89.5), (175, 40)], atol=0.5)


@pytest.mark.parametrize("outline", ["10,10,40,10,25,40", "10 10 40 10 25 40"])
def test_an_input_named_by_a_number_may_follow_an_outline(outline):
    assert len(tracks("--outline", *outline.split(), "007")) == 1


@pytest.mark.parametrize("words", ["--o r.csv", "--ou r.csv", "--ou=r.csv", "--out r.csv"])
def test_flags_may_be_abbreviated(words):
    assert main(["track", "frames", "--b", "60,70,40,40", *words.split()]) == 0
    assert Path("r.csv").exists()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--outline 10,10,40,10,25,40,7", "odd count of numbers (7)"),
        ("--outline 10 10 40 10 25 40 7", "odd count of numbers (7)"),
        ("--outline " + "123," * 301, "odd count of numbers (301)"),
        ("--outline 10,10,40,40", "fewer than three points; X,Y,W,H goes with --box"),
        ("--outline 0", "fewer than three points"),
        ("--outline", "fewer than three points"),
        ("--outline 10,10,4O,10,25,40", "'4O' is not a number"),
        ("--outline 10,5;10,5;40,5;10,5;25,5;40,5", "'5;10' is not a number"),
        ("--outline 10 10 nan 10 25 40", "'nan' is not a finite number"),
        ("--outline 10,10,1e999,10,25,40", "'1e999' is not a finite number"),
        ("--outline 10,10,50,50,50,10,10,50", "crosses itself"),
        ("--outline 10,10,50,10,90,11", "too thin"),
        ("--outline a=10,10,40,10,25,40 --box a=60,70,40,40", "already a target named 'a'"),
        ("--box (10,10),(50,50)", "must be X,Y,W,H"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_mark_gets_one_short_line(words, cause, capsys):
    assert main(["track", "frames", *words.split(), "--out", "r.csv"]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert len(line) < 160
    assert not list(Path().glob("r.*"))
