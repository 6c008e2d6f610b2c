"""Outline truth and its scores, against closed forms and OpenCV's distances."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
from test_annotations import SAVINGS

from occlusion_tracking import InputError, Revision, Scene, State, Track
from occlusion_tracking.cli.main import main
from occlusion_tracking.evaluation import outline_error, outline_scores, read_contours
from occlusion_tracking.geometry.polygons import unit_circle
from occlusion_tracking.io.annotations import read_outlines
from occlusion_tracking.io.results import ResultOutput, RevisedOutput
from occlusion_tracking.simulation import textures

BOX = (70.0, 70.0, 60.0, 60.0)
# Errors of 0, 1, 2, 5 and 12 px, a hidden frame, and a frame without a label.
RADII = (30, 31, 28, 35, 42, None, 80)
SHARES = [f"{3 / 6:.3f}", f"{1 / 6:.3f}"]
AUC = f"{20 / 21:.3f}"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def circle(radius):
    return 100 + radius * unit_circle(360)


def test_concentric_circles_differ_by_their_radii():
    assert outline_error(circle(30), circle(34)[::-1]) == pytest.approx(4, abs=1e-3)
    assert outline_error(circle(30), np.repeat(circle(34), 2, axis=0)) == pytest.approx(4, abs=1e-3)
    assert outline_error(circle(0), circle(34)) == pytest.approx(34, abs=1e-2)


def test_the_error_equals_opencvs_in_the_worse_direction():
    def one_way(source, target):
        sides = zip(source, np.roll(source, -1, axis=0), strict=True)
        dense = np.vstack(
            [np.linspace(a, b, round(500 * np.hypot(*b - a)), False) for a, b in sides]
        )
        points = dense[np.arange(100) * len(dense) // 100].tolist()
        return np.mean([abs(cv2.pointPolygonTest(np.float32(target), p, True)) for p in points])

    rng = np.random.default_rng(0)
    a, b = textures.blob(rng, 40) + 80, textures.blob(rng, 15) + np.array([105, 80])
    ways = one_way(a, b), one_way(b, a)
    assert abs(ways[0] - ways[1]) > 5
    assert outline_error(a, b) == outline_error(b, a) == pytest.approx(max(ways), abs=0.02)


def test_scores_are_shares_of_the_labelled_frames():
    contours, truth = [r and circle(r) for r in RADII], [circle(30)] * 6 + [None]
    assert outline_scores(contours, truth) == pytest.approx((3 / 6, 1 / 6, 2), abs=1e-3)
    assert outline_scores(contours[:2], truth) == pytest.approx((2 / 6, 0, 0.5), abs=1e-3)
    assert outline_scores([None] * 7, truth) == pytest.approx((0, 0, np.nan), nan_ok=True)
    with pytest.raises(InputError, match="no outlines"):
        outline_scores(contours, [None] * 7)
    with pytest.raises(InputError, match="finite"):
        outline_scores([circle(np.nan)], truth)


@pytest.mark.parametrize("saving", SAVINGS.values(), ids=SAVINGS)
@pytest.mark.parametrize("header", ["", "x1,y1,x2,y2,x3,y3\n"])
def test_every_way_of_saving_outlines_reads_alike(saving, header):
    rows = "0\n-3,4.5,40,4,20,30\n0,0,9,0,9,9,0,9\n0,0,0,0\nNaN,NaN\n"
    Path("o.txt").write_bytes(saving(header + rows))
    assert [None if o is None else o.tolist() for o in read_outlines("o.txt")] == [
        None,
        [[-3, 4.5], [40, 4], [20, 30]],
        [[0, 0], [9, 0], [9, 9], [0, 9]],
        None,
        None,
    ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no outlines"),
        ("0\n1,2,30,4,5,60,7", "line 2: an odd count"),
        ("0\n\n1,2,30,40", "line 3: fewer than three points"),
        ("1,2,30,nan,5,60", "line 1: a value is not a finite"),
        ("l,2,30,4,5,60", "line 1: 'l' is not a number"),
        ("1,2,30,4,5,6e9", "not in pixels"),
        (".1,.2,.3,.4,.5,.9", "shares of the image"),
        ("0\n1,2;30,4;35,9;30,40;9,45;2,30", "line 2: '1,2' may be a point or a decimal"),
        ("y1,x1,y2,x2,y3,x3\n1,2,30,4,5,60", "header must be"),
        ("frame,id,x1,y1,x2,y2,x3,y3\n1,1,1,2,30,4,5,60", "header must be"),
    ],
)
def test_bad_outlines_are_refused(text, cause):
    Path("o.txt").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_outlines("o.txt")


def save_truth(name, boxes=True, outlines=True):
    folder = Path("truth", name)
    folder.mkdir(parents=True)
    if boxes:
        (folder / "groundtruth_rect.txt").write_text("71,71,60,60\n" * 7)
    if outlines:
        row = ",".join(map(str, circle(30).ravel().tolist()))
        (folder / "outlines.txt").write_text(f"{row}\n" * 6 + "0\n")


def save_result(path, radii=RADII, kind=ResultOutput):
    def track(number, radius):
        state, contour = State.PARTIAL if radius else State.HIDDEN, circle(radius or 30)
        return Track(number, f"t{number}", state, BOX, contour, (0, 0), 0, (0, 0), np.eye(2), 1, 1)

    output = kind(path)
    for frame, radius in enumerate(radii):
        revisions = (Revision(1, "t1", (5.0,), (BOX,)),) if frame == 6 else ()
        output.write(Scene(float(frame), (track(2, 90), track(1, radius)), {}, revisions))
    return output.finish()


def evaluate(capsys, *words):
    code, (out, err) = main(["eval", *words]), capsys.readouterr()
    return code, [line.split() for line in out.splitlines()[1:]], err


def test_only_measured_contours_of_the_lowest_id_are_read():
    for kind in (ResultOutput, RevisedOutput):
        contours = read_contours(save_result("r.jsonl", kind=kind))
        assert tuple(None if c is None else c[0, 0] - 100 for c in contours) == RADII


def test_eval_gives_each_sequence_the_scores_that_it_has_truth_for(capsys):
    for name, boxes, outlines in (("a", True, True), ("b", False, True), ("c", True, False)):
        save_truth(name, boxes, outlines)
        save_result(f"results/{name}.jsonl")
    code, rows, err = evaluate(capsys, "truth", "results")
    assert (code, err) == (0, "")
    assert [row[:4] for row in rows] == [
        ["a", AUC, *SHARES],
        ["b", "-", *SHARES],
        ["c", AUC, "-", "-"],
        ["overall", AUC, *SHARES],
    ]
    assert float(rows[-1][4]) == pytest.approx(2, abs=0.005)  # contours are stored to 0.01 px
    assert evaluate(capsys, "truth/b", "results/b.jsonl") == (0, [["b", *rows[1][2:]]], "")


@pytest.mark.parametrize("name", ["r.txt", "r.csv", "boxes.jsonl"])
def test_results_without_contours_keep_their_auc(name, capsys):
    save_truth("a")
    save_truth("b", boxes=False)
    path = save_result(name)
    path.write_text(path.read_text().replace('"contour"', '"other"'))
    code, rows, err = evaluate(capsys, "truth/a", name)
    assert (code, rows) == (0, [["a", AUC]])
    assert err.startswith("warning: outlines need a .jsonl result")
    code, rows, err = evaluate(capsys, "truth/b", name)
    assert (code, rows) == (2, [])
    assert err.startswith("error: outlines need a .jsonl result")


def test_eval_on_short_long_and_broken_results(capsys):
    save_truth("a", boxes=False)
    code, rows, err = evaluate(capsys, "truth", str(save_result("r.jsonl", [None])))
    assert (code, rows) == (0, [["a", "0.000", "0.000", "-"]])
    assert "ends at frame 1 of 7" in err
    assert "has 8 frames" in evaluate(capsys, "truth", str(save_result("r.jsonl", [30] * 8)))[2]
    track = {"id": 1, "state": "TRACKED", "box": BOX, "contour": [1, 2, 3]}
    Path("r.jsonl").write_text(json.dumps({"frame": 0, "tracks": [track]}))
    assert "line 1: the contour is not" in evaluate(capsys, "truth", "r.jsonl")[2]
