import csv
import json
import resource
import signal
import struct
import subprocess
import time

import cv2
import numpy as np
import pytest
from support import COMMAND, disc_scene

from occlusion_tracking import InputError
from occlusion_tracking.cli.main import main
from occlusion_tracking.config import METHODS
from occlusion_tracking.io.sources import live_frames

BOX = "disc=60,70,40,40"
CALIBRATION = """image_width: 240
image_height: 180
camera_matrix: {rows: 3, cols: 3, data: [240, 0, 119.5, 0, 240, 89.5, 0, 0, 1]}
"""


@pytest.fixture(autouse=True)
def footage(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "frames").mkdir()
    (tmp_path / "empty").mkdir()
    (tmp_path / "junk.mp4").write_bytes(b"not a video")
    writer = cv2.VideoWriter("clip.avi", cv2.VideoWriter.fourcc(*"MJPG"), 20, (240, 180))
    for index, (frame, _, _) in enumerate(disc_scene(12)):
        cv2.imwrite(f"frames/shot{index}.png", frame)
        writer.write(frame)
    writer.release()


def records(path):
    with open(path) as file:
        return [json.loads(line) for line in file]


@pytest.mark.parametrize(
    ("source", "fps"), [(["frames"], 30), (["clip.avi"], 20), (["clip.avi", "--fps", "5"], 5)]
)
def test_inputs_come_in_order_with_their_stamps(source, fps):
    assert main(["track", *source, "--box", BOX, "--out", "new/r.jsonl", "--video", "v.mp4"]) == 0
    rows = records("new/r.jsonl")
    assert [row["stamp"] for row in rows] == pytest.approx(np.arange(12) / fps)
    assert [row["tracks"][0]["center"][0] for row in rows] == pytest.approx(
        79.5 + 2 * np.arange(12), abs=0.3
    )
    video = cv2.VideoCapture("v.mp4")
    assert video.get(cv2.CAP_PROP_FRAME_COUNT) == 12
    assert (
        cv2.absdiff(video.read()[1], cv2.imread("frames/shot0.png"))[40:68].max() > 100
    )  # the label


def test_the_three_formats_agree(tmp_path):
    (tmp_path / "c.yaml").write_text("targets: {'=a,b': {box: [60, 70, 40, 40], width_m: 0.1}}")
    (tmp_path / "k.yaml").write_text(CALIBRATION)
    for out in ("r.jsonl", "r.csv", "r.txt"):
        assert (
            main(["track", "frames", "--config", "c.yaml", "--camera-info", "k.yaml", "--out", out])
            == 0
        )
    track = records("r.jsonl")[3]["tracks"][0]
    row = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))[3]
    x, y, w, h = track["box"]
    assert [float(row[key]) for key in "xywh"] == track["box"]
    assert (track["name"], row["name"], row["state"]) == ("=a,b", "'=a,b", "TRACKED")
    assert float(row["z_m"]) == track["pose"]["position"][2] == pytest.approx(0.6, rel=0.01)
    assert np.loadtxt("r.txt", delimiter=",")[3, :6] == pytest.approx([4, 1, x + 1, y + 1, w, h])


@pytest.mark.parametrize("method", METHODS)
def test_every_method_runs(method):
    assert main(["track", "frames", "--method", method, "--box", BOX, "--out", "r.jsonl"]) == 0
    assert records("r.jsonl")[-1]["tracks"][0]["center"] == pytest.approx((101.5, 95), abs=1)


@pytest.mark.parametrize("words", ["60 70 40 40", "disc=60 70 40 40", "60, 70, 40, 40"])
def test_a_box_may_be_typed_with_spaces(words):
    assert main(["track", "frames", "--box", *words.split(), "--out", "r.jsonl"]) == 0
    assert records("r.jsonl")[0]["tracks"][0]["center"] == pytest.approx((79.5, 89.5), abs=1)


def test_a_box_given_as_two_corners_gets_a_hint(capsys):
    assert main(["track", "frames", "--box", "160,120,200,160"]) == 0
    assert "not two corners" in capsys.readouterr().err


def test_a_misspelt_wrapper_is_named(tmp_path, capsys):
    (tmp_path / "c.yaml").write_text("/**:\n  ros_parameters:\n    method: contour\n")
    assert main(["track", "frames", "--box", BOX, "--config", "c.yaml"]) == 2
    assert "two underscores" in capsys.readouterr().err


def test_a_bag_of_results_is_not_taken_for_text(tmp_path, capsys):
    (tmp_path / "frames/groundtruth_rect.txt").write_text("61,71,40,40\n" * 12)
    assert main(["track", "frames", "--box", BOX, "--out", "r.mcap"]) == 0
    assert main(["eval", "frames", "r.mcap"]) == 2
    assert "scored from .txt" in capsys.readouterr().err


def test_views_are_found_beside_the_configuration(tmp_path):
    cv2.imwrite("empty/side.png", cv2.imread("frames/shot0.png", 0)[70:110, 60:100])
    cv2.imwrite("empty/back.png", np.full((9, 9), 30, np.uint8))
    (tmp_path / "empty/c.yaml").write_text(
        "targets: {a: {box: [60, 70, 40, 40], views: [back.png, side.png]}}"
    )
    assert (
        main(["track", "frames", "--method", "dbn", "--config", "empty/c.yaml", "--out", "r.jsonl"])
        == 0
    )
    assert {row["tracks"][0]["view"] for row in records("r.jsonl")} == {1}
    assert records("r.jsonl")[-1]["tracks"][0]["state"] == "TRACKED"


def test_a_box_may_start_left_of_the_image():
    assert main(["track", "frames", "--box", "-5,-5,40,40"]) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.mp4 --box 1,1,9,9", "does not exist"),
        ("~nobody_at_all --box 1,1,9,9", "does not exist"),
        ("junk.mp4 --box 1,1,9,9", "not a video"),
        ("empty --box 1,1,9,9", "no images"),
        ("/dev/video93 --box 1,1,9,9", "cannot open camera"),
        ("frames", "nothing to track"),
        ("frames --box 1,1,9", "X,Y,W,H"),
        ("frames --box 1,1,9,2", "6 pixels"),
        ("frames --box 900,1,9,9 --out r.csv", "outside the 240x180 image"),
        ("frames --box 1,1,9,9 --method kcf", "choose from auto"),
        ("frames --box 1,1,9,9 --fps 0", "frame rate"),
        ("frames --box 1,1,9,9 --out r.xls", ".jsonl"),
        ("frames --box 1,1,9,9 --out junk.mp4/r.csv", "cannot write"),
        ("frames --box 1,1,9,9 --out r.csv --video v.gif", ".mp4"),
        ("clip.avi --box 1,1,9,9 --video clip.avi", "is an input"),
        ("frames --box 1,1,9,9 --out r.csv --revised ./r.csv", "two outputs"),
        ("frames --box 1,1,9,9 --detections-every 5", "needs --detections"),
        ("frames --method shm --detections junk.mp4", "does not take --detections"),
        ("frames --box 1,1,9,9 --out r.csv --report r.pdf", ".html"),
        ("frames --config none.yaml", "cannot read none.yaml"),
        ("frames --box 1,1,9,9 --camera-info junk.mp4", "junk.mp4"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(arguments, cause, tmp_path, capfd):
    before, words = set(tmp_path.iterdir()), ["track", *arguments.split()]
    # OpenCV reads its log settings once in a process, so its own refusals need a fresh one.
    by_opencv = words[1] in ("junk.mp4", "/dev/video93")
    assert (subprocess.call([*COMMAND, *words]) if by_opencv else main(words)) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert cause in line
    assert set(tmp_path.iterdir()) == before


def test_a_failed_run_keeps_the_earlier_result_and_its_own(tmp_path, capsys):
    (tmp_path / "r.jsonl").write_text("earlier")
    (tmp_path / "frames/shot7.png").write_bytes(b"")
    assert main(["track", "frames", "--box", BOX, "--out", "r.jsonl"]) == 2
    assert "shot7.png is damaged" in capsys.readouterr().err
    assert (tmp_path / "r.jsonl").read_text() == "earlier"
    assert len(records("r.partial.jsonl")) == 7
    assert main(["track", "frames", "--box", "900,1,9,9", "--out", "r.jsonl"]) == 2
    assert main(["track", "clip.avi", "--box", BOX, "--out", "r.jsonl"]) == 0
    assert len(records("r.partial.jsonl")) == 7


@pytest.mark.parametrize(
    "output", ["--out r.jsonl", "--revised r.jsonl", "--video r.mp4", "--report r.html"]
)
def test_a_full_disk_keeps_the_earlier_output(output, tmp_path):
    earlier = tmp_path / output.split()[1]
    earlier.write_text("earlier")
    done = subprocess.run(
        [*COMMAND, "track", "frames", "--box", BOX, *output.split()],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 1
    assert len(done.stderr.splitlines()) == 1
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize(("suffix", "layout"), [(".png", ">II"), (".jpg", ">HH")])
def test_an_oversized_image_is_refused_by_its_header(suffix, layout, tmp_path, capsys):
    data = cv2.imencode(suffix, np.zeros((77, 77), np.uint8))[1].tobytes()
    huge = data.replace(struct.pack(layout, 77, 77), struct.pack(layout, 30000, 30000), 1)
    (tmp_path / f"empty/0{suffix}").write_bytes(huge)
    assert main(["track", "empty", "--box", BOX]) == 2
    assert "is 30000x30000; the limit is 16384" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("targets", "cause"), [(257, "limit is 256"), (20000, "1000 entries"), (50000, "1 MiB")]
)
def test_too_many_targets_are_refused(targets, cause, tmp_path, capsys):
    lines = (f"  t{number}: {{box: [1, 1, 9, 9]}}\n" for number in range(targets))
    (tmp_path / "c.yaml").write_text("targets:\n" + "".join(lines))
    assert main(["track", "frames", "--config", "c.yaml"]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("every", [1, 3])
def test_detections_start_a_target_and_revisions_reach_back(every, tmp_path):
    rows = [f"{f + 1},-1,{61 + 2 * f},{71 + f / 2},40,40,0.9\n" for f in range(0, 12, every)]
    (tmp_path / "det.txt").write_text("".join(rows))
    arguments = "frames --method explain --fps 10 --detections det.txt --out r.txt --revised v.txt"
    assert main(["track", *arguments.split()]) == 0
    online, revised = (np.loadtxt(name, delimiter=",", ndmin=2) for name in ("r.txt", "v.txt"))
    assert online[-4:, 0].tolist() == [9, 10, 11, 12]
    assert revised[:, :2].tolist() == [[frame, 1] for frame in range(1, 13)]
    assert revised[:, 2] == pytest.approx(61 + 2 * np.arange(12), abs=3)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_ends_quietly_with_valid_results(stop, tmp_path):
    command = [*COMMAND, "track", "sim:demo", "--box", "90,172,80,80", "--out", "r.jsonl"]
    command += ["--revised", "v.jsonl", "--video", "v.mp4", "--report", "v.html"]
    partial = tmp_path / "r.partial.jsonl"
    with subprocess.Popen(command, stderr=subprocess.PIPE) as process:
        while process.poll() is None and not (partial.exists() and partial.stat().st_size):
            time.sleep(0.01)
        process.send_signal(stop)
        assert process.stderr.read() == b""
    assert process.returncode == 0
    frames = len(records("r.jsonl"))
    assert 0 < frames < 240
    assert (
        len(records("v.jsonl")) == cv2.VideoCapture("v.mp4").get(cv2.CAP_PROP_FRAME_COUNT) == frames
    )
    assert f"in {frames} frame" in (tmp_path / "v.html").read_text()


def test_live_frames_are_stamped_on_arrival_and_their_end_is_an_error():
    frames = live_frames(cv2.VideoCapture("clip.avi"), "7")
    stamps = [next(frames)[1] for _ in range(12)]
    assert stamps[0] == 0
    assert np.all(np.diff(stamps) > 0)
    with pytest.raises(InputError, match="camera 7 stopped"):
        next(frames)
