"""Result files, revisions and their scores. Expected values are worked out from the definitions."""

import csv
import json
import os
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from occlusion_tracking import Revision, Scene, State, Track
from occlusion_tracking.cli.main import main
from occlusion_tracking.evaluation import Answers, mot, mot_scores, read_multi, success_auc
from occlusion_tracking.io.results import FORMATS, ResultOutput, RevisedOutput

needs_trackeval = pytest.mark.skipif(not find_spec("trackeval"), reason="needs the eval extra")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def box(frame):
    return (10.0 * frame, 5.0, 20.0, 40.0)


def track(state, at, name="walker"):
    return Track(1, name, state, at, np.zeros((4, 2)), (0, 0), 0, (0, 0), np.eye(2), 1, 0.9)


def walk():
    """Confirmed in frame 2, and hidden in 5 and 6 while the prediction stands still."""
    revised = {2: (0, 1), 7: (5, 6)}
    for frame in range(10):
        hidden = frame in revised[7]
        tracks = [track(State.HIDDEN, box(4)) if hidden else track(State.TRACKED, box(frame))]
        past = revised.get(frame, ())
        revisions = [Revision(1, "walker", tuple(f / 7 for f in past), tuple(map(box, past)))]
        yield Scene(frame / 7, tuple(tracks[: frame >= 2]), {}, tuple(revisions[: len(past)]))


def write(kind, path, scenes=None):
    output = kind(path)
    for scene in scenes or walk():
        output.write(scene)
    return output.finish()


def save_truth(name, layout):
    row = "{0},3,{1},6,20,40,1,-1,-1,-1\n" if layout == "gt/gt.txt" else "{1},6,20,40\n"
    path = Path("truth", name, layout)
    path.parent.mkdir(parents=True)
    path.write_text("".join(row.format(f + 1, 10 * f + 1) for f in range(10)))


def printed(capsys):
    return [line.split() for line in capsys.readouterr().out.splitlines()[1:]]


@pytest.mark.parametrize("suffix", FORMATS)
def test_revisions_reach_only_the_revised_file(suffix):
    answers = Answers(walk())
    for kind, held, frames in (
        (ResultOutput, answers.online, (2, 3, 4, 7, 8, 9)),
        (RevisedOutput, answers.revised, range(10)),
    ):
        for boxes in (read_multi(write(kind, f"r{suffix}")), held):
            assert {f: b for f, b in boxes.items() if b} == {f: {1: box(f)} for f in frames}
    assert os.listdir() == [f"r{suffix}"]


def test_a_revised_track_has_every_field():
    rows = [json.loads(line) for line in write(RevisedOutput, "r.jsonl").read_text().splitlines()]
    assert len({tuple(row["tracks"][0]) for row in rows}) == 1
    assert [row["tracks"][0]["state"][0] for row in rows] == list("RRTTTRRTTT")
    assert rows[0]["depth_order"] == [1]
    assert rows[5]["tracks"][0]["center"] == [59.5, 24.5]


@pytest.mark.parametrize("name", ["=1+1", "+a", "-a", "@a", "  =a"])
def test_a_name_is_never_a_formula(name):
    path = write(ResultOutput, "r.csv", [Scene(0, (track(State.TRACKED, box(0), name),))])
    assert next(csv.DictReader(path.read_text().splitlines()))["name"] == "'" + name


def test_success_auc():
    truth = np.array([(0, 0, 10, 10)] * 4 + [[np.nan] * 4], float)
    # IoUs of 1, 1/3 and 0 pass 20, 7 and none of the thresholds; the fourth box is missing.
    boxes = [(0, 0, 10, 10), (5, 0, 10, 10), (50, 50, 10, 10)]
    assert success_auc(boxes, truth) == pytest.approx(27 / 84)


def test_mot_scores():
    truth = {f: {7: box(f)} for f in range(10)}
    halves = {f: {1 + f // 5: box(f)} for f in range(10)}
    assert mot_scores(halves, truth) == pytest.approx((0.9, 0.5, 0.5**0.5, 1, 0, 0))
    late = {f: {1: box(f)} for f in range(2, 11)}
    assert mot_scores(late, truth) == pytest.approx((0.7, 16 / 19, 8 / 11, 0, 1, 2))
    assert mot_scores({}, truth) == (0, 0, 0, 0, 0, 10)


def crowd(rng, jitter, renaming):
    """Boxes on a coarse grid, so that overlaps tie and fall exactly on thresholds."""
    ids, boxes = list(range(6)), {}
    for frame in np.flatnonzero(rng.random(25) < 0.85).tolist():
        boxes[frame] = {}
        for person in rng.permutation(6)[: rng.integers(7)].tolist():
            if rng.random() < renaming:
                ids[person] = int(rng.integers(9))
            x, y = rng.integers(-jitter, jitter + 1, 2).tolist()
            boxes[frame][ids[person]] = (3.0 * person + x, y, 12.0, 12.0)
    return boxes


def trackeval_scores(boxes, truth):
    from trackeval import metrics
    from trackeval.datasets import MotChallenge2DBox

    frames = sorted({*boxes, *truth})
    data, rows = {"num_timesteps": len(frames)}, []
    for side, source in (("gt", truth), ("tracker", boxes)):
        ids = sorted({number for frame in source.values() for number in frame})
        data[f"{side}_ids"] = [np.searchsorted(ids, list(source.get(f, ()))) for f in frames]
        data[f"num_{side}_ids"] = len(ids)
        data[f"num_{side}_dets"] = sum(map(len, source.values()))
        rows.append([np.reshape(list(source.get(f, {}).values()), (-1, 4)) for f in frames])
    data["similarity_scores"] = list(map(MotChallenge2DBox._calculate_box_ious, *rows))
    clear = metrics.CLEAR({"PRINT_CONFIG": False}).eval_sequence(data)
    idf1 = metrics.Identity({"PRINT_CONFIG": False}).eval_sequence(data)["IDF1"]
    hota = metrics.HOTA().eval_sequence(data)["HOTA"].mean()
    return clear["MOTA"], idf1, hota, clear["IDSW"], clear["CLR_FP"], clear["CLR_FN"]


@needs_trackeval
def test_mot_scores_equal_trackevals(monkeypatch):
    monkeypatch.setattr(mot, "_BATCH", 20)
    monkeypatch.setattr(mot, "_GROUPS", 2)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        boxes, truth = crowd(rng, (0, 2, 4, 40)[seed % 4], 0.2), crowd(rng, seed % 3, 0.02)
        assert mot_scores(boxes, truth) == pytest.approx(trackeval_scores(boxes, truth), abs=1e-12)


@pytest.mark.parametrize("suffix", FORMATS)
def test_eval_on_motchallenge_folders(suffix, capsys):
    for name, kind in (("a", ResultOutput), ("b", RevisedOutput)):
        save_truth(name, "gt/gt.txt")
        write(kind, f"results/{name}{suffix}")
    assert main(["eval", "truth", "results"]) == 0
    assert printed(capsys) == [
        ["a", "0.600", "0.750", "0.600", "0", "0", "4"],
        ["b", "1.000", "1.000", "1.000", "0", "0", "0"],
        ["overall", "0.800", "0.875", "0.800", "0", "0", "4"],
    ]


@pytest.mark.parametrize("suffix", FORMATS)
def test_eval_on_an_otb_folder(suffix, capsys):
    save_truth("a", "groundtruth_rect.txt")
    assert main(["eval", "truth/a", str(write(ResultOutput, f"r{suffix}"))]) == 0
    assert printed(capsys) == [["a", f"{(6 * 20 + 7) / 210:.3f}"]]
    assert main(["eval", "truth/a", "truth/a/groundtruth_rect.txt"]) == 0
    assert printed(capsys) == [["a", f"{20 / 21:.3f}"]]


def test_files_from_before_versions_open_and_later_ones_are_refused(capsys):
    Path("old.jsonl").write_text(
        '{"frame":0,"stamp":0.0,"tracks":[{"id":1,"state":"TRACKED","box":[0,5,20,40]}]}\n'
    )
    Path("old.csv").write_text(
        "frame,stamp,id,name,state,x,y,w,h,center_x,center_y,angle,velocity_x,velocity_y,"
        "visibility,confidence,depth_rank,occluded_by,view,x_m,y_m,z_m,hinge_angle\n"
        "0,0.0,1,a,TRACKED,0,5,20,40,9.5,24.5,0,0,0,1,1,0,,,,,,\n"
    )
    assert read_multi(Path("old.jsonl")) == read_multi(Path("old.csv")) == {0: {1: box(0)}}
    save_truth("a", "groundtruth_rect.txt")
    for name, now, later in (("r.jsonl", '"version":1', '"version":2'), ("r.csv", ",1\n", ",2\n")):
        path = write(ResultOutput, name)
        path.write_text(path.read_text().replace(now, later))
        assert main(["eval", "truth/a", name]) == 2
        assert "version 2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("nowhere results", "not a folder"),
        ("results results", "neither results nor"),
        ("truth nothing.txt", "does not exist"),
        ("truth cut.jsonl", "not named after a sequence"),
        ("truth truth", "no result for any sequence"),
        ("truth results", "both results for a"),
        ("truth/a cut.jsonl", "line 10: this is not a whole result"),
        ("truth/a titled.csv", "must start with its header"),
        ("truth/a edited.csv", "line 2: 'Tracked' is not a state"),
        ("truth/a long.txt", "has 11 frames"),
    ],
)
def test_eval_names_what_is_wrong(arguments, cause, capsys):
    for name in "ab":
        save_truth(name, "groundtruth_rect.txt")
    table = write(ResultOutput, "results/a.csv").read_text()
    Path("titled.csv").write_text("Hall\n" + table)
    Path("edited.csv").write_text(table.replace("TRACKED", "Tracked"))
    Path("cut.jsonl").write_text(write(ResultOutput, "results/a.jsonl").read_text()[:-20])
    Path("long.txt").write_text("1,1,9,9\n" * 11)
    assert main(["eval", *arguments.split()]) == 2
    assert cause in capsys.readouterr().err
