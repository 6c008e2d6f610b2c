import json
from datetime import datetime, timedelta
from pathlib import Path

import cv2
import numpy as np
import pytest
from support import disc_scene

from occlusion_tracking import InputError
from occlusion_tracking.cli.main import main
from occlusion_tracking.io.sources import open_source
from occlusion_tracking.io.stream import BagChoice

COUNT = 12
ALL = list(range(COUNT))
# From just before a second's end, with a frame missing.
TIMES_NS = [900_000_000 + 33_350_000 * (i + (i > 5)) + 1_000_000 * (i % 3) for i in ALL]
UNIX_NS = [1_700_000_009 * 10**9 + time for time in TIMES_NS]


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(name, pixels):
    path = Path("clip", name)
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix == ".npy":
        np.save(path, pixels)
    else:
        assert cv2.imwrite(str(path), pixels)


def save_pictures(names, first=0):
    """Each tells its number by its brightness."""
    names = [names.format(index) for index in ALL] if isinstance(names, str) else names
    for index, name in enumerate(names, first):
        save(name, np.full((10, 12, 3), 4 * index, np.uint8))


def save_depths(names, scale=1000, kind="u2", shape=(10, 12)):
    names = [names.format(index) for index in ALL] if isinstance(names, str) else names
    for index, name in enumerate(names):
        save(name, np.full(shape, (100 + index) * scale / 100, kind))


def read(name="clip", fps=None, **choice):
    warnings = []
    source = open_source(name, fps, BagChoice(**choice), warnings.append)
    shots = list(source.shots)
    assert source.length == len(shots)
    assert source.has_depth == any(shot.depth is not None for shot in shots)
    return shots, " | ".join(warnings)


def numbers(shots):
    return [round(shot.image.mean() / 4) for shot in shots]


def ranges(shots):
    return [None if shot.depth is None else round(100 * shot.depth[0, 0]) - 100 for shot in shots]


@pytest.mark.parametrize(
    ("pictures", "depths", "scale", "kind"),
    [
        ("frame-{:06}.color.png", "frame-{:06}.depth.png", 1000, "u2"),
        ("color/{:05}.jpg", "depth/{:05}.png", 1000, "u2"),
        ("image/{}.jpg", "depth/{:04}.png", 1000, "u2"),
        ("results/frame{:06}.jpg", "results/depth{:06}.png", 1000, "u2"),
        ("rgb_{}.png", "depth_{}.tiff", 1, "f4"),
        ("{}.png", "{}_depth.npy", 1000, "f8"),
        ("{}.jpg", "{}.png", 1000, "u2"),
        ("{}.png", "depth/{}.pfm", 1, "f4"),
        ("depth_test_Color_{}.png", "depth_test_Depth_{}.png", 1000, "u2"),
        ("color/{}.png", "aligned_depth_to_color/{}.png", 1000, "u2"),
        ("left{:04}.jpg", "depth{:04}.pgm", 1000, "u2"),
    ],
)
def test_depth_beside_colour_gives_ranges(pictures, depths, scale, kind):
    save_pictures(pictures)
    save_depths(depths, scale, kind)
    shots, said = read()
    assert numbers(shots) == ranges(shots) == ALL
    assert shots[0].depth.dtype == np.float32
    assert ("in metres" if scale == 1 else "in millimetres") in said
    assert "|" not in said
    shots, said = read(depth_topic="none")
    assert (numbers(shots), ranges(shots), said) == (ALL, [None] * COUNT, "")


def test_tum_pairs_by_time_at_its_own_scale():
    for kind, late_ns in (("rgb", 0), ("depth", 11_000_000)):
        stamps = [f"{(time + late_ns) / 1e9:.6f}" for time in UNIX_NS]
        names = [f"{kind}/{stamp}.png" for stamp in stamps]
        save_pictures(names) if kind == "rgb" else save_depths(names, 5000)
        lines = [f"{stamp} {name}\n" for stamp, name in zip(stamps, names, strict=True)]
        Path(f"clip/{kind}.txt").write_text("# timestamp filename\n" + "".join(lines))
    Path("clip", names[6]).unlink()
    for given in ("clip", "clip/rgb"):
        shots, said = read(given)
        assert ranges(shots) == [*ALL[:6], None, *ALL[7:]]
        assert "1/5000 m" in said
        assert "1 of 12 pictures have no depth" in said


def test_a_stated_depth_scale_is_used():
    save_pictures("rgb/{:06}.png")
    save_pictures("mask/{:06}_000000.png", 20)
    save_depths("depth/{:06}.png", 10000)
    Path("clip/scene_camera.json").write_text(json.dumps({i: {"depth_scale": 0.1} for i in ALL}))
    shots, said = read()
    assert numbers(shots) == ranges(shots) == ALL
    assert "leaving out mask/" in said
    Path("clip/depth_scale.txt").write_text("5000\n")
    assert read()[0][0].depth == pytest.approx(2)
    Path("clip/depth_scale.txt").write_text("mm")
    assert "does not give one positive depth scale" in read()[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"shape": (10, 12, 3), "kind": "u1", "scale": 100}, "a picture of depth"),
        ({"shape": (8, 8)}, "is 8x8, and the pictures are 12x10"),
        ({"names": "depth_9{:02}.png"}, "no file has a picture's number"),
    ],
)
def test_unusable_depth_is_named(options, cause):
    save_pictures("color_{}.png")
    save_depths(**{"names": "depth_{}.png", **options})
    shots, said = read()
    assert (numbers(shots), ranges(shots)) == (ALL, [None] * COUNT)
    assert cause in said


def test_holes_and_damage_in_depth():
    save_pictures("color_{}.png")
    save_depths("depth_{}.png")
    save("depth_1.png", np.full((10, 12), 65535, np.uint16))
    Path("clip/depth_2.png").write_bytes(b"")
    shots, said = read()
    assert not shots[1].depth.any()
    assert ranges(shots)[2:] == [None, *ALL[3:]]
    assert "depth_2.png is damaged" in said


def test_depth_gives_poses_on_the_command_line():
    for index, (frame, _, _) in enumerate(disc_scene(4)):
        save(f"{index}.color.png", frame)
        save(f"{index}.depth.png", np.full((180, 240), 800 + index, np.uint16))
    matrix = "{rows: 3, cols: 3, data: [240, 0, 119.5, 0, 240, 89.5, 0, 0, 1]}"
    Path("k.yaml").write_text(f"image_width: 240\nimage_height: 180\ncamera_matrix: {matrix}")
    words = "track clip --method contour --box 60,70,40,40 --camera-info k.yaml --out r.jsonl"
    assert main(words.split()) == 0
    rows = map(json.loads, Path("r.jsonl").read_text().splitlines())
    found = [row["tracks"][0]["pose"]["position"][2] for row in rows]
    assert found == pytest.approx([0.8, 0.801, 0.802, 0.803], abs=3e-3)


def dated(ns, layout):
    return (
        datetime(2023, 12, 31, 23, 59, 50) + timedelta(microseconds=ns % 10**11 // 1000)
    ).strftime(layout)


STAMPED = {
    "seconds": lambda ns: f"{ns / 1e9:.6f}",
    "uneven fractions": lambda ns: repr(round(ns / 1e9, 5)),
    "ms": lambda ns: f"img_{ns // 10**6}",
    "us": lambda ns: f"cam2-{ns // 10**3}",
    "ns": str,
    "sec_nsec": lambda ns: "{}_{:09}".format(*divmod(ns, 10**9)),
    "unpadded sec_nsec": lambda ns: "{}_{}".format(*divmod(ns, 10**9)),
    "unpadded sec.nsec": lambda ns: "{}.{}".format(*divmod(ns, 10**9)),
    "rs-convert": lambda ns: f"_Color_{ns / 1e6:.14f}",
    "after a count that wraps": lambda ns: f"{(UNIX_NS.index(ns) + 250) % 256}_{ns}",
    "date": lambda ns: dated(ns, "%Y-%m-%d_%H-%M-%S.%f"),
    "compact date": lambda ns: dated(ns, "IMG_%Y%m%d_%H%M%S_%f")[:-3],
    "sim sec_nsec": lambda ns: "{}_{}".format(*divmod(ns % 10**11, 10**9)),
    "named unit": lambda ns: f"t{ns % 10**11 // 10**6}ms",
}
GUESSED = {
    "seconds": lambda ns: repr(ns / 1e9),
    "milliseconds": lambda ns: f"{ns // 10**6}",
    "microseconds": lambda ns: f"{ns // 10**3}",
    "nanoseconds": str,
}


def assert_timed(shots):
    assert numbers(shots) == ALL
    elapsed = (np.array(TIMES_NS) - TIMES_NS[0]) / 1e9
    assert [shot.stamp for shot in shots] == pytest.approx(elapsed, abs=1e-3)


@pytest.mark.parametrize("form", STAMPED)
def test_stamps_in_names_give_order_and_timing(form):
    save_pictures([f"{STAMPED[form](time)}.png" for time in UNIX_NS])
    shots, said = read()
    assert_timed(shots)
    assert said == ""
    shots, _ = read(fps=4)
    assert (numbers(shots), shots[-1].stamp) == (ALL, 2.75)


@pytest.mark.parametrize("unit", GUESSED)
def test_a_guessed_unit_of_time_is_named(unit):
    save_pictures([f"{GUESSED[unit](time)}.png" for time in TIMES_NS])
    shots, said = read()
    assert_timed(shots)
    assert f"times in {unit}" in said


@pytest.mark.parametrize("late", [1, 5])
@pytest.mark.parametrize("layout", ["%Y%m%d_%H%M%S_%f", "%F %H-%M-%S.%f"])
def test_dated_depth_that_starts_late_keeps_its_pictures(layout, late):
    stems = [dated(time, layout) for time in UNIX_NS]
    save_pictures([f"color/{stem}.png" for stem in stems])
    save_depths([f"depth/{stem}.png" for stem in stems])
    for stem in stems[:late]:
        Path(f"clip/depth/{stem}.png").unlink()
    shots, _ = read()
    assert ranges(shots) == [None] * late + ALL[late:]
    assert shots[0].time_ns == 0


@pytest.mark.parametrize("hour", [0, 11, 12, 23])
@pytest.mark.parametrize("layout", ["%F_%I-%M-%S-%f_{}", "%F {} %I.%M.%S.%f"])
def test_a_twelve_hour_clock_is_read_by_its_mark(layout, hour):
    start = datetime(2024, 5, 1, hour, 59, 59)
    times = [start + timedelta(microseconds=ns // 1000) for ns in TIMES_NS]
    save_pictures([t.strftime(layout.format("AP"[t.hour // 12] + "M")) + ".png" for t in times])
    shots, said = read()
    assert_timed(shots)
    assert said == ""


def test_a_twelve_hour_clock_without_a_mark_is_doubted():
    start = datetime(2024, 5, 1, 12, 59, 59)
    times = [start + timedelta(microseconds=ns // 1000) for ns in TIMES_NS]
    save_pictures([time.strftime("%F_%I-%M-%S-%f.png") for time in times])
    shots, said = read()
    assert "read as sorted" in said
    assert shots[-1].stamp < 1


@pytest.mark.parametrize("start", ["VID_20240501_120000_", "2024-05-01T12.00.00-", "1700000000_"])
@pytest.mark.parametrize("digits", [1, 3, 4, 6])
@pytest.mark.parametrize("stride", [3, 5, 30, 1001 / 30])
def test_what_follows_a_videos_start_is_no_fraction_of_a_second(start, digits, stride):
    save_pictures([f"{start}{int(index * stride):0{digits}}.png" for index in range(40)])
    shots, said = read()
    assert numbers(shots) == list(range(40))
    assert shots[-1].stamp == pytest.approx(39 / 30, abs=0.01)
    assert "--fps" in said


@pytest.mark.parametrize(
    "names",
    [
        [f"20240501_12000{i // 6}_{5 * i:03}.png" for i in ALL],
        [f"20240501_12000{i // 6}_{5 * (i % 6):02}.png" for i in ALL],
        [f"VID_20240501_120{i // 6}00_{33 * (i % 6):03}.png" for i in ALL],
        [f"20240501_{i:06}.png" for i in ALL],
        [f"{i}_{10**8 + 33_333_333 * i}.png" for i in ALL],
        [f"{2 * 10**9 + 33_333 * i}.png" for i in ALL],
        [f"{i}_{i * 7 % 5}f{(i * 7 % 12 + 1) * 76_543_210}.png" for i in ALL],
    ],
    ids=["count", "count a second", "two videos", "day", "count and ns", "us since boot", "hash"],
)
def test_no_other_order_or_speed_is_guessed_in_silence(names):
    save_pictures(names)
    shots, said = read()
    assert numbers(shots) == ALL
    assert said or shots[-1].stamp == pytest.approx(11 / 30)


def test_a_guess_that_changes_the_order_is_named_at_any_rate():
    save_pictures(["1.25.png", "1.5.png", "1.75.png"])
    shots, said = read(fps=4)
    assert numbers(shots) == [0, 1, 2]
    assert "changes their order" in said


def test_euroc_gives_its_first_camera_and_its_own_clock():
    save_pictures([f"mav0/cam0/data/{time}.png" for time in UNIX_NS])
    save_pictures([f"mav0/cam1/data/{time}.png" for time in UNIX_NS], 20)
    shots, said = read()
    assert_timed(shots)
    assert [shot.time_ns for shot in shots] == UNIX_NS
    assert "leaving out mav0/cam1/data/*.png (12)" in said
    assert numbers(read(topic="mav0/cam1/data")[0])[0] == 20


@pytest.mark.parametrize(
    ("names", "file", "line"),
    [
        (
            "image_02/data/{:010}.png",
            "image_02/timestamps.txt",
            lambda i, ns: dated(ns, "%F %T.%f000"),
        ),
        ("image_0/{:06}.png", "times.txt", lambda i, ns: f"{ns / 1e9:e}"),
        ("rgb/{}.png", "rgb.txt", lambda i, ns: f"{ns / 1e9} rgb/{i}.png"),
        ("cam0/data/{}.png", "cam0/data.csv", lambda i, ns: f"{ns},{i}.png"),
    ],
)
def test_a_list_of_times_gives_the_timing(names, file, line):
    save_pictures(names)
    lines = [f"{line(index, time)}\n" for index, time in enumerate(TIMES_NS)]
    Path("clip", file).write_text("".join(lines))
    shots, said = read()
    assert_timed(shots)
    assert said == ""
    Path("clip", file).write_text("".join(lines[1:]))
    assert "does not give one time for each" in read()[1]


@pytest.mark.parametrize(
    "names",
    [
        "{}.png",
        "img/{:04}.jpg",
        "img1/{:06}.jpg",
        "Shot ({}).PNG",
        "cam0.{:04}.png",
        "take.1.{}.png",
        "1700000000_{:04}.png",
        "20240101_120000_{:03}.png",
        "17000000000{:02}.png",
        [f"{i}.{'png' if i % 2 else 'bmp'}" for i in ALL],
        [f"{i}_gain{(7 * i) % 12}.5_{(5 * i) % 12}ms.png" for i in ALL],
    ],
)
def test_counts_are_not_taken_for_times(names):
    save_pictures(names)
    Path("clip/._0.png").write_text("")
    Path("clip.txt").write_text("1,1,5,5,9,9\n")
    shots, said = read()
    assert (numbers(shots), said) == (ALL, "")
    assert [shot.stamp for shot in shots] == pytest.approx(np.arange(COUNT) / 30)


@pytest.mark.parametrize(
    ("names", "doubt"),
    [
        ([f"{letter}.png" for letter in "abcdefghijkl"], "read as sorted, from a.png to l.png"),
        ([f"take{i // 6}_{i % 6}.png" for i in ALL], "read as sorted"),
        ([f"{10 * i}.png" for i in ALL], "skip after 0.png"),
        ([f"{i + 3 * (i > 4)}.png" for i in ALL], "skip after 4.png"),
    ],
)
def test_a_doubtful_order_or_timing_is_named(names, doubt):
    save_pictures(names)
    shots, said = read()
    assert numbers(shots) == ALL
    assert doubt in said


@pytest.mark.parametrize(
    ("first", "other", "label"),
    [
        ("left{:04}.jpg", "right{:04}.jpg", "right*.jpg"),
        ("{}_L.png", "{}_R.png", "*_R.png"),
        ("cam0_{}.png", "cam1_{}.png", "cam1_*.png"),
        ("{:03}_0.png", "{:03}_1.png", "*_1.png"),
        ("photo{}.png", "mask{}.png", "mask*.png"),
        ("{}.png", "{}.edges.png", "*.edges.png"),
        ("{}.jpg", "{}.png", "*.png"),
        ("{}.png", "thumb_{}.jpg", "thumb_*.jpg"),
        ("x_Color_{}.png", "x_Infrared_{}.png", "x_Infrared_*.png"),
        ("left/{}.png", "right/{}.png", "right/*.png"),
        ("{}.png", "second_half/{}.png", "second_half/"),
        ("rgb/{}.png", ["preview.png"], "preview.png"),
        ("small_car_{}.png", ["a.png"], "a.png"),
    ],
)
def test_other_series_are_left_out_named_and_can_be_chosen(first, other, label):
    save_pictures(first)
    save_pictures(other, 20)
    shots, said = read()
    assert numbers(shots) == ALL
    assert f"leaving out {label}" in said
    chosen = numbers(read(topic=label)[0])
    assert chosen == list(range(20, 20 + (COUNT if isinstance(other, str) else 1)))


LABELLED = {
    "a state": [f"{i:04}_{'open' if i % 7 < 4 else 'closed'}.png" for i in ALL],
    "in turns": [f"{i:04}_{'open' if i % 2 else 'closed'}.png" for i in ALL],
    "parts": [f"{'abcd'[i // 3]}_{i:03}.png" for i in ALL],
    "against the alphabet": [f"{'walk' if i < 9 else 'run'}{i}.png" for i in ALL],
    "a single event": [f"{i}{'_grasp' * (i == 5)}.png" for i in ALL],
    "steering": [f"img/{i}_{('left', 'ahead', 'right')[i // 4]}.jpg" for i in ALL],
    "two formats": [f"a_{i}.png" if i < 6 else f"b_{i}.bmp" for i in ALL],
    "stamps": [f"{t}_{'open' if i % 7 < 4 else 'closed'}.png" for i, t in enumerate(UNIX_NS)],
}


@pytest.mark.parametrize("kind", LABELLED)
def test_series_whose_numbers_never_repeat_are_one_sequence(kind):
    save_pictures(LABELLED[kind])
    shots, said = read()
    assert (numbers(shots), said) == (ALL, "")


def test_a_labelled_sequence_keeps_its_depth_and_takes_in_no_masks_or_strays():
    names = [f"{i + 50 * (i > 8)}_{'open' if i % 7 < 4 else 'closed'}" for i in ALL]
    save_pictures([f"{name}.png" for name in names])
    save_pictures([*(f"{name}_mask.png" for name in names), "board_640.png"], 20)
    save_depths([f"depth/{name}.png" for name in names])
    shots, said = read()
    assert numbers(shots) == ranges(shots) == ALL
    assert "leaving out 0_open_mask.png..61_closed_mask.png (12), board_640.png (1)" in said
    assert numbers(read(topic="*_closed.png")[0]) == [4, 5, 6, 11]


@pytest.mark.parametrize(
    ("first", "other"),
    [
        ([f"front_{t}.png" for t in UNIX_NS], [f"rear_{t + 10**6}.png" for t in UNIX_NS]),
        ([f"front_{t}.png" for t in UNIX_NS], [f"rear_{t + 16 * 10**6}.png" for t in UNIX_NS]),
        ([f"left_{2 * i}.png" for i in ALL], [f"right_{2 * i + 1}.png" for i in ALL]),
        ([f"a_{i}_{7 * i}.png" for i in ALL], [f"b_{i}_{7 * i + 100}.png" for i in ALL]),
    ],
    ids=["stamps", "stamps in turns", "a shared count", "only a later number differs"],
)
def test_two_cameras_are_not_joined(first, other):
    save_pictures(first)
    save_pictures(other, 20)
    shots, said = read()
    assert numbers(shots) == ALL
    assert "leaving out" in said


def test_a_pattern_joins_series_and_depth_alone_is_a_picture():
    save_pictures([f"{i % 7}_{'walk' if i < 7 else 'run'}.png" for i in ALL])
    shots, said = read(topic="*")
    assert sorted(numbers(shots)) == ALL
    assert "leaving out" not in said
    with pytest.raises(InputError, match=r"no images named 'x'; it has \*_walk.png \(7\)"):
        read(topic="x")
    save_depths("depth/{}.png")
    shots, said = read("clip/depth")
    assert (ranges(shots), said) == ([None] * COUNT, "")


def test_a_preview_beside_a_video_is_not_taken_for_it():
    save_pictures(["preview.jpg"])
    Path("clip/run.mp4").touch()
    assert "reading only preview.jpg; to read clip/run.mp4, name it" in read()[1]


def test_a_folder_without_pictures_says_what_it_has():
    save_pictures("seq-01/{}.png")
    with pytest.raises(InputError, match="name what is in it, such as clip/seq-01"):
        read()
    for name in ("clip/0.CR2", "clip/1.CR2"):
        Path(name).write_bytes(bytes(99))
    for given in ("clip", "clip/0.CR2"):
        with pytest.raises(InputError, match=r"\.CR2 images cannot be read; convert"):
            read(given)
