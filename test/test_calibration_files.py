"""Calibration files as other tools save them."""

import json
from pathlib import Path

import cv2
import numpy as np
import pytest
import yaml
from support import disc_scene

from occlusion_tracking import Camera, InputError
from occlusion_tracking.cli.main import main
from occlusion_tracking.geometry.calibration_files import MAX_BYTES

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

K = np.array([[240.5, 0, 119.5], [0, 241.25, 89.5], [0, 0, 1]])
D = np.array([-0.2, 0.05, 1e-05, -0.002, 0.01])
P = np.array([[200.0, 0, 119.5, 0], [0, 200, 89.5, 0], [0, 0, 1, 0]])
RIGHT = P - [[0, 0, 0, 200 * 0.1], [0] * 4, [0] * 4]
RAW = Camera(240, 180, 240.5, 241.25, 119.5, 89.5, D)
RECTIFIED = Camera(240, 180, 200, 200, 119.5, 89.5)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def save(text, name="c.yaml"):
    Path(name).write_text(text, newline="")
    return name


def opencv(name, mode=cv2.FILE_STORAGE_WRITE, comment="", **values):
    storage = cv2.FileStorage(name, mode)
    for index, (key, value) in enumerate(values.items()):
        if comment:
            storage.writeComment(comment, index % 2 == 1)
        storage.write(key, value)
    storage.release()
    return name


def ros(k=K, p=P, **more):
    arrays = {"camera_matrix": k, "distortion_coefficients": D, "projection_matrix": p}
    data = {key: {"data": value.ravel().tolist()} for key, value in arrays.items()}
    return yaml.safe_dump({"image_width": 240, "image_height": 180, **data, **more})


def ost(name="narrow_stereo", d=D, p=P):
    arrays = {"camera matrix": K, "distortion": [d], "rectification": np.eye(3), "projection": p}
    text = f"# oST version 5.0 parameters\n\n[image]\n\nwidth\n240\n\nheight\n180\n\n[{name}]\n"
    for key, rows in arrays.items():
        text += f"\n{key}\n" + "".join(" ".join(f"{v:f}" for v in row) + "\n" for row in rows)
    return text


def echo(k=K, p=P, ros1=False, **more):
    arrays = {"d": D, "k": k, "r": np.eye(3), "p": p}
    message = {"header": {"stamp": {"sec": 5, "nanosec": 7}, "frame_id": "eye"}}
    message |= {"height": 180, "width": 240, "distortion_model": "plumb_bob"}
    message |= {key.upper() if ros1 else key: v.ravel().tolist() for key, v in arrays.items()}
    message |= {"binning_x": 0, "binning_y": 0, "roi": {"x_offset": 0, "width": 0}, **more}
    return yaml.safe_dump(message, sort_keys=False, default_flow_style=ros1 and None) + "---\n"


def kalibr(focal=240.5, **changes):
    lens = {"distortion_model": "radtan", "distortion_coeffs": D[:4].tolist()}
    pinhole = {"camera_model": "pinhole", "intrinsics": [focal, 241.25, 119.5, 89.5]}
    return {**pinhole, **lens, "resolution": [240, 180], **changes}


@pytest.mark.parametrize(
    "text",
    [
        ros(),
        "```yaml\r\n" + ros().replace("\n", "\r\n") + "```",
        ost(),
        "\ufeff" + ost().replace("\n", " \r\n").replace(" 0", "\t0"),
        echo(),
        echo(ros1=True),
        echo() * 3 + echo()[:150],
        "WARNING: topic [/i] does not appear to be published yet\n" + echo() + "^C",
        echo() + "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n" + echo(),
    ],
    ids=["ros", "pasted", "ost", "edited ost", "echo", "ros 1", "cut off", "waiting", "lossy"],
)
def test_ros_files_follow_the_geometry(text):
    assert Camera.load(save(text)) == RAW
    assert Camera.load(save(text), rectified=True) == RECTIFIED


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
@pytest.mark.parametrize(
    ("keys", "size"),
    [
        (("camera_matrix", "distortion_coefficients"), {"image_width": 240, "image_height": 180}),
        (("Camera_Matrix", "Distortion_Coefficients"), {"image_Width": 240, "image_Height": 180}),
        (("cameraMatrix", "dist_coeffs"), {"cameraResolution": np.array([240, 180], np.int32)}),
        (("K", "D"), {"width": 240, "height": 180}),
        (("mtx", "dist"), {}),
    ],
)
def test_what_opencv_writes_is_read(suffix, keys, size):
    others = {"time": "Mon 10:15:00", "board_width": 9, "points": np.ones((8, 54, 2), np.float32)}
    name = opencv(f"c.{suffix}", **others, **size, **dict(zip(keys, (K, D), strict=True)))
    assert Camera.load(name, size=None if size else (240, 180)) == RAW


@pytest.mark.parametrize("suffix", ["yml", "xml", "json"])
@pytest.mark.parametrize("packing", [0, cv2.FILE_STORAGE_BASE64])
def test_opencvs_comments_base64_and_appending_are_read(suffix, packing):
    name, size = f"c.{suffix}", np.array([240, 180], np.int32)
    opencv(name, cv2.FILE_STORAGE_WRITE | packing, 'flags: "+fix', url="a://b //c", size=size)
    opencv(name, cv2.FILE_STORAGE_APPEND | packing, K=K.astype(np.float32))
    opencv(name, cv2.FILE_STORAGE_APPEND | packing, D=D)
    assert Camera.load(name) == RAW


def test_the_last_of_appended_calibrations_is_used():
    opencv("c.yml", K=K, D=2 * D)
    with pytest.warns(UserWarning, match="the last is used"):
        assert Camera.load(opencv("c.yml", cv2.FILE_STORAGE_APPEND, D=D), size=(240, 180)) == RAW


@pytest.mark.parametrize("suffix", ["yml", "xml"])
@pytest.mark.parametrize(
    "others",
    [
        {"cameraMatrix_std_dev": np.ones(4), "dist_coeffs_std_dev": np.ones(5)},
        {"distortion_error": np.ones(5), "std_coeffs": np.ones(5)},
        {"H": np.eye(3)},
        {"H": np.eye(3), "width": 240, "height": 180},
    ],
)
def test_keys_that_only_look_like_fields_are_passed_over(suffix, others):
    name = opencv(f"c.{suffix}", cameraMatrix=K, dist_coeffs=D, **others)
    assert Camera.load(name, size=(240, 180)) == RAW


@pytest.mark.parametrize("count", [2, 3])
def test_matlabs_two_lists_are_joined(count):
    lens = {"RadialDistortion": [*D[[0, 1, 4]][:count]], "TangentialDistortion": [*D[2:4]]}
    camera = Camera.load(save(json.dumps({"K": K.tolist(), "ImageSize": [180, 240], **lens})))
    assert camera == Camera(240, 180, 240.5, 241.25, 119.5, 89.5, D * [1, 1, 1, 1, count == 3])


@pytest.mark.parametrize("lens", [{}, {"D": []}, {"lens": D.tolist()}])
def test_a_file_without_coefficients_is_doubted(lens):
    name = save(json.dumps({"K": K.tolist(), "P": P.tolist(), "w": 240, "h": 180, **lens}))
    with pytest.warns(UserWarning, match="no distortion coefficients"):
        assert not any(Camera.load(name).distortion)
    assert Camera.load(name, rectified=True) == RECTIFIED


def test_a_file_with_every_corner_of_the_board_is_read():
    corners = np.random.default_rng(4).random((400, 100, 2))
    name = opencv("c.yml", image_points=corners, width=240, height=180, K=K, D=D)
    assert Path(name).stat().st_size > 1 << 20
    assert Camera.load(name) == RAW


def test_a_fisheye_is_known_by_its_flag_or_doubted():
    given = {"image_width": 240, "image_height": 180, "camera_matrix": K, "dist": D[:4]}
    assert Camera.load(opencv("c.xml", **given, fisheye_model=1)).model == "equidistant"
    with pytest.warns(UserWarning, match="add distortion_model: equidistant"):
        assert Camera.load(opencv("c.xml", **given)).model == "plumb_bob"
    with pytest.warns(UserWarning, match="add a fifth coefficient"):
        assert Camera.load(save(ost(d=D[:4]))).model == "equidistant"


@pytest.mark.parametrize(
    ("given", "count", "model"),
    [("radtan", 4, "plumb_bob"), ("equidistant", 4, "equidistant"), ("none", 0, "none")],
)
def test_kalibrs_lenses(given, count, model):
    lens = kalibr(distortion_model=given, distortion_coeffs=D[:count].tolist())
    camera = Camera.load(save(yaml.safe_dump({"cam0": lens})))
    true = Camera(240, 180, 240.5, 241.25, 119.5, 89.5, D[:count], model)
    assert camera.project(np.array([[0.4, 0.3]])) == pytest.approx(
        true.project(np.array([[0.4, 0.3]]))
    )


def test_one_of_several_cameras_is_named_or_fits_or_is_doubted():
    cameras = {"cam0": kalibr(), "cam1": kalibr(250), "cam2": kalibr(260, resolution=[244, 180])}
    name = save(yaml.safe_dump(cameras))
    assert Camera.load(f"{name}:cam1").fx == 250
    assert Camera.load(name, size=(244, 180)).fx == 260
    with pytest.warns(UserWarning, match="cam0 is used.*FILE:cam1"):
        assert Camera.load(name).fx == 240.5
    with pytest.raises(InputError, match="only cam0, cam1, cam2"):
        Camera.load(f"{name}:cam3")


def test_the_right_half_of_a_stereo_file_has_its_baseline():
    pair = save(ost("narrow_stereo/left") + ost("narrow_stereo/right", p=RIGHT), "ost.txt")
    halves = opencv("c.yml", M1=K * 1.01, D1=D, M2=K, D2=D, R=np.eye(3), P1=P, P2=RIGHT)
    for name in (pair, halves):
        assert Camera.load(f"{name}:left", True, size=(240, 180)) == RECTIFIED
        with pytest.warns(UserWarning, match="baseline of 0.1 m"):
            right = Camera.load(f"{name}:right", True, size=(240, 180))
        assert right.offset == pytest.approx((0.1, 0, 0))


@pytest.mark.parametrize("write", [ros, echo])
def test_a_files_roi_and_binning_apply(write):
    roi = {"x_offset": 40, "y_offset": 20, "width": 100, "height": 60}
    camera = Camera.load(save(write(binning_x=2, binning_y=2, roi=roi)), True)
    assert camera == Camera(50, 30, 100, 100, 39.5, 34.5)


def test_the_last_of_differing_messages_is_used():
    with pytest.warns(UserWarning, match="messages differ"):
        assert Camera.load(save(echo(k=0 * K) + echo())) == RAW


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no 'camera_matrix'"),
        ("- 1", "no 'camera_matrix'"),
        ("k: [1, 2", "line 1"),
        ("a:\n\tb: 1\n  c: 2", "not tabs"),
        ("k: [9, 9, 4, 4]\nwidth: 9", "lacks the image's height"),
        (ros(k=K[:2]), "6 numbers"),
        (ros(k=0 * K), "uncalibrated"),
        (ros(image_width=2.5), "whole number"),
        (ros() + "image_width: 9", "given twice"),
        ("k: [9, 9, 4, 4]", "no image size"),
        ("k: [9, 9, 4, 4]\nk1: 0.2", "one list"),
        ("k: [9, 9, 4, 4]\ndist: [0]\nd: [1]", "may mean the same"),
        ("k: &a [*a]", "contains itself"),
        ("k: [[[1]]]", "only numbers"),
        ("k: !!binary AAAA", "base64 data is damaged"),
        ("k: [9, 9, 4, 4]\nradial_distortion: [1]", "2, 3 or 6 radial"),
        ("a: 1\n...\n---\nk: [1, 2", "line 4"),
        ("a: 1\n...\n---\n" * 1001, "limited to 1000 YAML documents"),
        (ost().replace("240.5", "240,5"), "not a number"),
        (yaml.safe_dump({"cam0": kalibr(camera_model="ds")}), "'ds' is not supported"),
        (yaml.safe_dump({"cam0": kalibr(distortion_model="fov")}), "model 'fov'"),
        ("<opencv_storage><K>", "not XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "entities"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_refused_with_its_cause(text, cause):
    with pytest.raises(InputError, match=f"c.yaml.*{cause}"):
        Camera.load(save(text))


@pytest.mark.parametrize(
    ("head", "size"), [("<", MAX_BYTES), ("k: [", MAX_BYTES // 3), ("[image]", 2000)]
)
def test_a_large_file_is_refused_before_it_is_parsed(head, size):
    with pytest.raises(InputError, match="limit"):
        Camera.load(save(head + "\n" * size))


def test_damaged_files_raise_only_input_errors(recwarn):
    rng, refused = np.random.default_rng(3), 0
    xml = Path(opencv("c.xml", width=240, height=180, K=K, D=D)).read_text()
    for text in (ros(), ost(), echo(), xml, yaml.safe_dump({"cam0": kalibr()})) * 40:
        start = rng.integers(len(text))
        junk = rng.choice(["", "[", ": ", "-", "\n", "9e999", "nan", "0", "{}", "null"])
        try:
            Camera.load(save(text[:start] + junk + text[start + rng.integers(9) :]), start % 2)
        except InputError:
            refused += 1
    assert 20 < refused < 200


def track(source, *words, geometry="auto"):
    """The disc's position in the first frame. It is 0.1 m and 40 pixels wide."""
    settings = {"targets": {"disc": {"box": [60, 70, 40, 40], "width_m": 0.1}}}
    config = save(yaml.safe_dump({**settings, "image_geometry": geometry}), "settings.yaml")
    assert main(["track", source, "--config", config, "--out", "r.jsonl", *words]) == 0
    pose = json.loads(Path("r.jsonl").read_text().splitlines()[0])["tracks"][0]["pose"]
    return pose and pose["position"]


@pytest.fixture
def clip():
    Path("clip").mkdir()
    cv2.imwrite("clip/0.png", disc_scene().render(0))
    return "clip"


def test_track_reads_a_file_by_the_image_geometry(clip):
    def position(p, geometry):
        return track(clip, "--camera-info", save(ros(p=p)), geometry=geometry)

    assert position(P, "rectified") == pytest.approx((-0.1, 0, 0.5), abs=2e-3)
    assert position(RIGHT, "rectified") == pytest.approx((0, 0, 0.5), abs=2e-3)
    assert position(RIGHT, "auto") == position(P, "raw") == pytest.approx((-0.1, 0, 0.59), abs=0.01)


def test_track_goes_on_without_poses_from_a_file_for_larger_images(clip, capsys):
    assert track(clip, "--camera-info", opencv("c.xml", K=K * 2, D=D)) is None
    assert "c.xml gives no poses: the principal point" in capsys.readouterr().err


def test_track_does_not_overwrite_a_file_of_several_cameras(clip):
    name = save(ost("left") + ost("right"), "ost.txt")
    words = ["--box", "60,70,40,40", "--camera-info", f"{name}:left", "--out", name]
    assert main(["track", clip, *words]) != 0
    assert Camera.load(f"{name}:left") == RAW


def test_a_bags_topic_chooses_the_camera_and_the_geometry(capsys):
    pytest.importorskip("rosbags")
    from recordings import Recorder

    with Recorder("b") as bag:
        bag.image("/rig/right/image_rect", 0, frame_id="rig_left")
        bag.info("/rig/right/camera_info", 0)
    pair = save(ost("stereo/left") + ost("stereo/right", p=RIGHT))
    assert track("b", "--camera-info", pair) == pytest.approx((0, 0, 0.5), abs=2e-3)
    assert not capsys.readouterr().err
    chain = {"cam0": kalibr(rostopic="/a/image"), "cam1": kalibr(260, rostopic="/rig/right/image")}
    assert track("b", "--camera-info", save(yaml.safe_dump(chain)))[2] == pytest.approx(0.65, 0.02)
    assert track("b", "--camera-info", save(ros(p=P / 100))) is None


@pytest.mark.parametrize(
    ("focal", "said"), [(3.6, "gives no poses: focal"), (40.0, "may be wrong: /camera_info")]
)
def test_a_bags_implausible_calibration_is_named_once(focal, said, capsys):
    pytest.importorskip("rosbags")
    from recordings import Recorder

    with Recorder("b") as bag:
        for index in range(3):
            bag.info("/camera_info", index, focal=focal)
            bag.image("/image", index)
    assert (track("b") is None) == ("no poses" in said)
    assert capsys.readouterr().err.count(said) == 1
