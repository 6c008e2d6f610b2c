import gc
import json
import os
import tempfile
from pathlib import Path

import cv2
import numpy as np
import pytest

from occlusion_tracking import InputError
from occlusion_tracking.cli.main import main
from occlusion_tracking.io.sources import open_source
from occlusion_tracking.io.stream import BagChoice

pytest.importorskip("rosbags")
from recordings import FRAMES, START_NS, STEP_NS, Recorder, metres, record_rgbd, taken

TRACK = ["--method", "contour", "--box", "disc=60,70,40,40"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, fps=None, **choice):
    warnings = []
    return list(open_source(str(name), fps, BagChoice(**choice), warnings.append).shots), warnings


@pytest.mark.parametrize(
    ("storage", "made", "given"),
    [
        ("bag", "b.bag", "b.bag"),
        ("sqlite3", "b", "b"),
        ("sqlite3", "b", "b/b.db3"),
        ("sqlite3", "b.bag", "b.bag"),
        ("mcap", "b", "b/metadata.yaml"),
        ("mcap", "b", "b/b.mcap"),
    ],
)
def test_a_bag_gives_poses_from_its_calibration_and_depth(storage, made, given, capsys):
    record_rgbd(made, storage)
    assert main(["track", given, *TRACK, "--out", "r.jsonl"]) == 0
    assert capsys.readouterr().err == ""
    rows = [json.loads(line) for line in Path("r.jsonl").read_text().splitlines()]
    assert [row["stamp"] for row in rows] == pytest.approx(taken(np.arange(8)) / 1e9, abs=1e-6)
    for index, row in enumerate(rows):
        ray = np.array([(2 * index - 40) / 240, index / 480, 1])
        assert row["tracks"][0]["pose"]["position"] == pytest.approx(ray * metres(index), abs=3e-3)


@pytest.mark.parametrize("zstd", [(None, None), ("file", "file"), ("file", None), ("message",) * 2])
@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_split_files_without_metadata_play_in_order(storage, zstd):
    os.mkdir("cut")
    for part, indices, mode in zip((2, 10), (range(4), range(4, 8)), zstd, strict=True):
        with Recorder(f"run_{part}", storage, mode) as bag:
            for index in indices:
                bag.compressed("/eye/image/compressed", index)
        file = next(Path(f"run_{part}").glob("run*"))
        file = file.rename(f"cut/{file.name}")
    if zstd == ("file", None):  # the recorder was cut off while it compressed the last part
        Path(f"{file}.zstd").write_bytes(b"\x28\xb5")
    shots, warnings = read("cut")
    assert np.array_equal([shot.image for shot in shots], FRAMES)
    assert not warnings
    shots, (warning,) = read(file)
    assert np.array_equal([shot.image for shot in shots], FRAMES[4:])
    assert "one of 2 files" in warning


@pytest.mark.parametrize("zstd", [None, "file", "message"])
@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_a_bag_opens_alike_without_its_metadata(storage, zstd, tmp_path, monkeypatch):
    os.mkdir("temporary")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    whole, _ = read(record_rgbd("b", storage, zstd))
    os.remove("b/metadata.yaml")
    for given in ("b", *Path("b").iterdir()):
        shots, warnings = read(given)
        assert np.array_equal([shot.image for shot in shots], FRAMES)
        assert np.array_equal([shot.depth for shot in shots], [shot.depth for shot in whole])
        assert [(s.time_ns, s.camera.fx) for s in shots] == [(taken(i), 240) for i in range(8)]
        assert not warnings
    gc.collect()
    assert not os.listdir("temporary")


def test_topics_are_listed_and_chosen():
    with Recorder("b") as bag:
        bag.image("/left/image_raw", 0)
        bag.compressed("/right/image_rect/compressed", 5)
        bag.info("/left/camera_info", 0, focal=100.0)
        bag.info("/right/camera_info", 0, focal=200.0)
    for topic in (None, "/middle"):
        with pytest.raises(InputError, match=r"/left/image_raw \(1\), /right/image_rect/comp"):
            read("b", topic=topic)
    for topic, index, focal in (("left/image_raw", 0, 100), ("/right/image_rect", 5, 180)):
        ((shot,), _) = read("b", topic=topic)
        assert np.array_equal(shot.image, FRAMES[index])
        assert shot.camera.fx == focal
    assert read("b", topic="/left/image_raw", image_geometry="rectified")[0][0].camera.fx == 90
    assert read("b", topic="/right/image_rect", image_geometry="raw")[0][0].camera.fx == 200


@pytest.mark.parametrize(
    "stamps",
    [[0] * 4, [5] * 4, [taken(0), taken(1), 7, 7 + 10**8], [1, 1 + 10**8, taken(2), taken(3)]],
    ids=["zero", "stuck", "restarted", "set"],
)
def test_a_bad_clock_gives_way_to_the_times_of_recording(stamps):
    with Recorder("b") as bag:
        for index, stamp in enumerate(stamps):
            bag.image("/image", index, stamp=stamp)
    assert [shot.stamp for shot in read("b")[0]] == pytest.approx([0, 0.1, 0.2, 0.3])


def test_good_stamps_count_for_more_than_the_times_of_recording():
    with Recorder("b") as bag:
        for index in range(3):
            bag.image("/image", index, stamp=START_NS + index * 10**9)
    assert [shot.stamp for shot in read("b")[0]] == [0, 1, 2]
    assert [shot.stamp for shot in read("b", fps=4)[0]] == [0, 0.25, 0.5]


@pytest.mark.parametrize(
    ("info", "depth", "cause"),
    [
        ({"focal": 0.0}, {}, "uncalibrated"),
        ({"width": 480}, {}, "for 480x180 images"),
        ({}, {"shape": (90, 120)}, "for 120x90 images"),
        ({}, {"stamp": 5}, "within 20 ms"),
        ({}, {"cut": 9}, "cannot have 9 bytes"),
        ({}, {"frame_id": "infrared"}, "give it as the depth topic (--depth-topic): /depth"),
    ],
)
def test_an_unusable_calibration_or_depth_is_named_once(info, depth, cause):
    with Recorder("b") as bag:
        for index in range(3):
            bag.info("/camera_info", index, **info)
            bag.depth("/depth", index, **depth)
            bag.image("/image", index)
    shots, (warning,) = read("b")
    assert cause in warning
    assert [(s.camera is None, s.depth is None) for s in shots] == [(bool(info), bool(depth))] * 3


@pytest.mark.parametrize("late_ns", [-STEP_NS - 5, -5, 5, STEP_NS + 5])
@pytest.mark.parametrize("stamp", [None, 0], ids=["stamped", "unstamped"])
def test_each_image_has_its_own_info_when_the_size_changes(late_ns, stamp):
    widths = [240, 240, 240, 200, 200, 200, 240, 240]
    with Recorder("b") as bag:
        for index, width in enumerate(widths):
            bag.image("/image", index, FRAMES[index][:, :width])
            bag.info("/camera_info", index, 240.0 + index, width, late_ns=late_ns, stamp=stamp)
    shots, warnings = read("b")
    assert ([shot.camera.width for shot in shots], warnings) == (widths, [])
    if stamp is None:
        assert [shot.camera.fx for shot in shots] == list(range(240, 248))


def test_poses_that_resume_are_announced():
    with Recorder("b") as bag:
        for index in range(8):
            bag.image("/image", index)
        bag.info("/camera_info", 0, width=480)
        bag.info("/camera_info", 7)
    shots, (stopped, resumed) = read("b")
    assert [shot.camera is None for shot in shots] == [True] * 5 + [False] * 3
    assert "gives no poses" in stopped
    assert "gives poses now" in resumed


def test_depth_without_a_frame_is_used_with_a_warning():
    with Recorder("b") as bag:
        bag.depth("/depth", 0, frame_id="")
        bag.image("/image", 0, frame_id="")
    shots, warnings = read("b")
    assert shots[0].depth == pytest.approx(1)
    assert sum("an empty frame_id does not say so" in warning for warning in warnings) == 1


def test_the_depth_topic_can_be_named():
    with Recorder("b") as bag:
        bag.depth("/depth", 0, frame_id="infrared")
        bag.image("/image", 0)
    assert read("b", depth_topic="/depth")[0][0].depth == pytest.approx(1)
    assert read(record_rgbd("c"), depth_topic="none")[0][0].depth is None


def test_damaged_images_are_left_out_and_counted():
    with Recorder("b") as bag:
        for index in range(4):
            bag.image("/some", index, cut=30 if index % 2 else None)
            bag.image("/all", index, cut=30)
    shots, (warning,) = read("b", topic="/some")
    assert [shot.stamp for shot in shots] == [0, 0.2]
    assert "2 of 4 images" in warning
    with pytest.raises(InputError, match=r"no image on /all can be read: .* 30 bytes"):
        read("b", topic="/all")


@pytest.mark.parametrize(
    ("storage", "name"),
    [("bag", "b.bag"), ("sqlite3", "b/b.db3"), ("mcap", "b/b.mcap"), ("mcap", "b/b.mcap.zstd")],
)
def test_a_damaged_bag_gets_one_line(storage, name, capsys):
    record_rgbd(name.partition("/")[0], storage, "file" if "zstd" in name else None)
    whole = Path(name).read_bytes()
    for content in (b"", b"not a bag" * 99, whole[:40], whole[: len(whole) // 2]):
        Path(name).write_bytes(content)
        assert main(["track", name, *TRACK]) == 2
        (line,) = capsys.readouterr().err.splitlines()
        assert f"{name} cannot be read as a bag" in line


def test_what_has_no_images_or_no_topics_says_so():
    with Recorder("b") as bag:
        bag.info("/camera_info", 0)
    with pytest.raises(InputError, match="no images, only sensor_msgs/msg/CameraInfo"):
        read("b")
    with pytest.raises(InputError, match="is not a bag"):
        read(".", topic="/image")


def read_mcap(path):
    """By Foxglove's reader, from the file's own schemas."""
    decoder = pytest.importorskip("mcap_ros2.decoder").DecoderFactory()
    from mcap.reader import make_reader

    topics = {}
    with open(path, "rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[decoder])
        for _, channel, _, message in reader.iter_decoded_messages():
            topics.setdefault(channel.topic.removeprefix("/occlusion_tracker/"), []).append(message)
    return topics


def test_mcap_results_open_in_an_independent_reader():
    assert main(["track", record_rgbd("b"), *TRACK, "--out", "r.mcap"]) == 0
    assert sorted(os.listdir()) == ["b", "r.mcap"]
    topics = read_mcap("r.mcap")
    poses = topics["targets/disc/pose"]
    stamps = [pose.header.stamp.sec * 10**9 + pose.header.stamp.nanosec for pose in poses]
    assert stamps == [taken(index) for index in range(8)]
    assert [pose.pose.position.z for pose in poses] == pytest.approx(metres(np.arange(8)), abs=3e-3)
    (transform,) = topics["/tf"][3].transforms
    assert (transform.header.frame_id, transform.child_frame_id) == ("eye", "disc")
    assert transform.transform.translation.z == poses[3].pose.position.z
    assert [message.width for message in topics["tracks"]] == [1] * 8


def test_a_failed_run_leaves_a_whole_mcap_beside_the_earlier_one():
    os.mkdir("b")
    cv2.imwrite("b/0.png", FRAMES[0])
    Path("b/1.png").write_text("damaged")
    Path("r.mcap").write_text("earlier")
    assert main(["track", "b", *TRACK, "--out", "r.mcap"]) == 2
    assert Path("r.mcap").read_text() == "earlier"
    assert len(read_mcap("r.partial.mcap")["targets/disc/contour"]) == 1


def test_mcap_results_need_names_that_ros_can_use(capsys):
    assert main(["track", "sim:demo", "--box", "red cup=9,9,40,40", "--out", "r.mcap"]) == 2
    assert "try 'red_cup'" in capsys.readouterr().err
    assert not os.listdir()
