import json
import os
from pathlib import Path

import numpy as np
import pytest

from occlusion_tracking import InputError
from occlusion_tracking.cli.main import main
from occlusion_tracking.io.sources import open_source

pytest.importorskip("rosbags")
from recordings import FRAMES, START_NS, Recorder, metres, record_rgbd, taken

TRACK = ["--method", "contour", "--box", "disc=60,70,40,40"]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name, **options):
    warnings = []
    return list(open_source(str(name), warn=warnings.append, **options).shots), warnings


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


@pytest.mark.parametrize("storage", ["sqlite3", "mcap"])
def test_split_files_without_metadata_play_in_order(storage):
    os.mkdir("cut")
    for part, indices in ((2, range(4)), (10, range(4, 8))):
        with Recorder(f"p{part}", storage) as bag:
            for index in indices:
                bag.compressed("/eye/image/compressed", index)
        file = next(Path(f"p{part}").glob("p*"))
        file.rename(f"cut/run_{part}{file.suffix}")
    assert np.array_equal([shot.image for shot in read("cut")[0]], FRAMES)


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
        ({}, {"stamp": 5}, "within 50 ms"),
        ({}, {"cut": 9}, "cannot have 9 bytes"),
        ({}, {"frame_id": "infrared"}, "give it as the depth topic: /depth"),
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
    ("storage", "name"), [("bag", "b.bag"), ("sqlite3", "b/b.db3"), ("mcap", "b/b.mcap")]
)
def test_a_damaged_bag_gets_one_line(storage, name, capsys):
    record_rgbd(name.partition("/")[0], storage)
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
