from functools import cache

import cv2
import numpy as np
import pytest

from occlusion_tracking import State, Tracker
from occlusion_tracking.io.encodings import BitDepth, decode_compressed, decode_image
from occlusion_tracking.io.sources import open_source

SHAPE = (120, 160)
BOX = (30, 40, 32, 32)
CORNER = np.s_[90:, 100:]  # which neither the target nor a visitor reaches
# The type, the counts a grey level, the offset, and the highest count.
CAMERAS = {
    "10 bits": ("u2", 4, 0, 1023),
    "12 bits": ("u2", 16, 0, 4095),
    "14 bits": ("u2", 64, 0, 16383),
    "high-aligned": ("u2", 256, 0, 65520),
    "float": ("f4", 1 / 255, 0, 1),
    "thermal": ("u2", 1, 7900, 16383),
    "faint thermal": ("u2", 0.4, 8100, 16383),
    "centikelvin": ("u2", 5, 29000, 65535),
    "kelvin": ("f8", 0.05, 290, 700),
    "frost": ("i2", 3, -900, 32767),
}
THERMAL = [name for name, camera in CAMERAS.items() if camera[2]]


@cache
def texture(seed, shape, blur, low, high):
    smooth = cv2.GaussianBlur(np.random.default_rng(seed).random(shape), (0, 0), blur)
    return cv2.normalize(smooth, None, low, high, cv2.NORM_MINMAX)


def scene(index):
    """In grey levels."""
    grey = texture(1, SHAPE, 4, 40, 140).copy()
    grey[40:72, 30 + index % 40 : 62 + index % 40] = texture(2, (32, 32), 2, 60, 230)
    return grey + np.random.default_rng(index).normal(0, 1, SHAPE)


def sensed(grey, camera):
    kind, gain, offset, top = CAMERAS[camera]
    counts = np.minimum(grey * gain + offset, top)
    return (counts if kind[0] == "f" else counts.round().clip(np.iinfo(kind).min)).astype(kind)


def film(camera, count=12):
    return [sensed(scene(index), camera) for index in range(count)]


def narrowed(frames):
    stream = BitDepth()
    return np.array([stream.narrow(frame) for frame in frames], float)


def odd_frames(camera):
    kind, gain, _, top = CAMERAS[camera]
    rng, most = np.random.default_rng(0), 65535 if kind == "u2" else 30 * top
    garbage = rng.uniform(0, min(most, 32767) if kind == "i2" else most, SHAPE).astype(kind)
    torn, cut = sensed(scene(0), camera), sensed(scene(0), camera)
    torn[80:], cut[25:] = garbage.max(), 0
    return {
        "black": np.zeros(SHAPE, kind),
        "dark noise": abs(rng.normal(0, 2 * gain, SHAPE)).astype(kind),
        "saturated": np.full(SHAPE, top, kind),
        "all ones": np.full(SHAPE, garbage.max()),
        "garbage": garbage,
        "torn": torn,
        "cut": cut,
    }


@pytest.mark.parametrize("camera", [name for name in CAMERAS if name not in THERMAL])
def test_counts_of_light_give_the_eight_bit_picture(camera):
    assert abs(narrowed(film(camera)) - [scene(index) for index in range(12)]).max() < 2
    pale = 140 + scene(0) / 2
    assert abs(narrowed([sensed(pale, camera)]) - pale).max() < 2


@pytest.mark.parametrize("camera", THERMAL)
def test_a_narrow_band_is_stretched(camera):
    for index, frame in enumerate(narrowed(film(camera))):
        assert np.corrcoef(frame.ravel(), scene(index).ravel())[0, 1] > 0.995
        assert np.ptp(frame) > 140


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("place", [0, 1, 2, 6])
def test_an_odd_frame_leaves_the_others_as_they_were(camera, place):
    frames = film(camera)
    for name, odd in odd_frames(camera).items():
        found = np.delete(narrowed([*frames[:place], odd, *frames[place:]]), place, 0)
        if (name, place, camera) == ("cut", 0, "frost"):  # its zeros could be real temperatures
            assert np.corrcoef(found.ravel(), narrowed(frames).ravel())[0, 1] > 0.999
            assert np.ptp(found) > 100
        else:
            assert abs(found - narrowed(frames)).max() <= 4, name


@pytest.mark.parametrize("camera", CAMERAS)
def test_a_blank_frame_stays_blank(camera):
    odd = odd_frames(camera)
    for before in ([], film(camera, 3)):
        for name in ("black", "saturated", "all ones"):
            assert np.ptp(narrowed([*before, odd[name]])[-1]) == 0
        assert narrowed([*before, odd["dark noise"]])[-1].std() < 5
    assert narrowed([odd["dark noise"]]).max() < 32


@pytest.mark.parametrize("camera", CAMERAS)
def test_bad_pixels_change_only_themselves(camera):
    frames, rng = film(camera, 4), np.random.default_rng(0)
    bad = rng.random(SHAPE) < 0.005
    bad[0, 0] = bad[50:52, 9:11] = bad[:, 77] = True
    kind = frames[0].dtype
    values = [np.nan, np.inf, -np.inf, 1e20] if kind.kind == "f" else [0, np.iinfo(kind).max]
    for value in values:
        spoilt = [np.where(bad, value, frame).astype(kind) for frame in frames]
        assert abs(narrowed(spoilt) - narrowed(frames))[:, ~bad].max() <= 6, value


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("rows", [4, 40, 75])
@pytest.mark.parametrize("present", [range(4, 30), range(6)], ids=["visits", "leaves"])
def test_a_hot_thing_does_not_make_the_rest_flicker(camera, rows, present):
    frames = []
    for index in range(34):
        grey = scene(index)
        grey[:rows, :100] += 3000 * (index in present)
        frames.append(sensed(grey, camera))
    corners = narrowed(frames)[(slice(None), *CORNER)]
    assert np.ptp(corners.mean((1, 2))) < 2
    assert corners.std((1, 2)).min() > 3


@pytest.mark.parametrize("camera", THERMAL)
def test_drift_and_a_shutters_jump_are_cancelled(camera):
    greys = [scene(index) + 0.7 * index for index in range(150)]
    greys[60:] = [grey - 400 for grey in greys[60:]]
    greys[110:] = [grey + 25 for grey in greys[110:]]
    greys[59] = np.random.default_rng(0).normal(130, 1, SHAPE)  # the closed shutter
    found = np.delete(narrowed([sensed(grey, camera) for grey in greys]), 59, 0)
    assert np.ptp(found[(slice(None), *CORNER)].mean((1, 2))) < 6  # of some 400


def test_a_band_follows_a_camera_that_turns_to_a_warmer_view():
    world = texture(3, (120, 3000), 3, 0, 150) + np.linspace(7900, 9000, 3000)
    found = narrowed([np.uint16(world[:, 14 * i : 14 * i + 160]) for i in range(200)])
    assert np.isin(found, (0, 255)).mean((1, 2)).max() < 0.05
    assert abs(np.diff(found.mean((1, 2)))).max() < 12  # the view warms by 5 a frame


def under_a_sky(grey, rows, colder, gradient, seed=0):
    """`rows` of sky are put above the scene."""
    sky = np.linspace(0, gradient, rows)[:, None] - colder - gradient + np.zeros(SHAPE[1])
    return np.vstack([sky + np.random.default_rng(seed).normal(0, 1, sky.shape), grey])


@pytest.mark.parametrize("camera", THERMAL)
@pytest.mark.parametrize("rows", [40, 140, 600])
@pytest.mark.parametrize(("colder", "gradient"), [(1400, 0), (1400, 130), (4000, 0), (-2000, 0)])
def test_the_ground_and_a_cold_sky_are_both_seen(camera, rows, colder, gradient):
    grey = under_a_sky(scene(0), rows, colder, gradient)
    grey[10:16, 50:56] += 60  # a drone
    (frame,) = narrowed([sensed(cv2.GaussianBlur(grey, (1, 3), 0), camera)])
    ground, sky = frame[rows + 2 :], frame[: rows - 2]
    assert np.corrcoef(ground.ravel(), scene(0)[2:].ravel())[0, 1] > 0.97
    assert np.ptp(ground) > 60
    assert sky[11:15, 50:56].mean() > sky[11:15, 70:].mean() + 15


def test_the_bands_of_sky_and_ground_move_together():
    greys = [under_a_sky(scene(i), 140, 1400, 0, i) + 2 * i - 300 * (i > 9) for i in range(20)]
    found = narrowed([sensed(grey, "centikelvin") for grey in greys])
    assert np.ptp(found[:, :140].mean((1, 2))) < 2
    assert np.ptp(found[:, 230:].mean((1, 2))) < 2


def test_rendered_parts_without_noise_keep_their_greys():
    frames = np.full((20, *SHAPE), 290, np.float32)
    for index, frame in enumerate(frames):
        frame[: 60 - 3 * index] = 250
    found = narrowed(frames)
    assert np.ptp(found[:, 0]) == np.ptp(found[:, -1]) == 0
    assert found[0, -1, 0] > found[0, 0, 0] + 100


def test_no_large_part_of_a_first_picture_is_clipped():
    rng = np.random.default_rng(0)
    for _ in range(150):
        cuts = np.cumsum(rng.integers(15, 100, rng.integers(2, 5)))
        parts = [np.s_[a:b] for a, b in zip([0, *cuts[:-1]], cuts, strict=True)]
        picture = rng.normal(0, 3, (cuts[-1], 80))
        for part in parts:
            width = rng.choice([0, 100, 3000])
            picture[part] += rng.uniform(20000, 30000) + np.linspace(0, width, 80)
        (frame,) = narrowed([np.uint16(picture)])
        assert max(np.mean(frame == 0), np.mean(frame == 255)) < 0.11
        assert (np.diff(frame.ravel()[picture.ravel().argsort()]) >= 0).all()


def test_a_speck_on_a_plain_sky_is_seen():
    sky = np.random.default_rng(0).normal(7000, 2, (3, 480, 640))
    sky[:, 200:204, 301:305] += 150
    found = narrowed(np.uint16(sky))
    assert found[:, 200:204, 301:305].min() > found.mean() + 100


def test_a_picture_under_heavy_noise_is_stretched():
    noisy = scene(0) + np.random.default_rng(1).normal(0, 30, SHAPE)
    assert np.ptp(narrowed([sensed(noisy, "thermal")])) > 40


def test_borders_and_telemetry_are_not_the_picture():
    for value in (0, 16383):
        frame = sensed(scene(0), "thermal")
        frame[:35] = frame[80:] = value
        assert np.ptp(narrowed([frame])[0, 35:80]) > 140
    frame = sensed(scene(0), "12 bits")
    frame[-3:] = np.random.default_rng(0).integers(0, 65536, (3, 160))
    assert abs(narrowed([frame])[0] - scene(0))[:-3].max() < 2


def test_a_dim_start_and_a_lamp_end_up_unclipped():
    rising = narrowed([sensed(scene(0) * gain, "12 bits") for gain in (0.05, 0.2, 0.5, 1, 1)])
    assert abs(rising[-1] - scene(0)).max() < 2
    dim, lit = scene(0) / 4, scene(0) / 4
    lit[:40] *= 4
    levels = narrowed([sensed(grey, "12 bits") for grey in [dim] + [lit] * 200])
    assert (levels[-1] == 255).mean() < 0.03
    assert abs(np.diff(levels[(slice(None), *CORNER)].mean((1, 2)))).max() < 2


def test_darkness_stays_dark_until_it_lasts():
    found = narrowed(film("14 bits", 20) + film("10 bits", 20))
    assert found[20:25].max() < 20
    assert abs(found[-1] - scene(19)).max() < 2


def test_any_array_is_mapped():
    rng, stream = np.random.default_rng(0), BitDepth()
    for _ in range(300):
        shape = (*rng.integers(1, 40, 2), *[3] * rng.integers(2))
        kind = np.dtype(rng.choice(["u2", "i1", "i2", "i4", "f2", "f4", "f8"]))
        samples = np.frombuffer(rng.bytes(np.prod(shape) * kind.itemsize), kind).reshape(shape)
        samples = np.sort(samples, 0) if rng.integers(2) else samples
        frame = stream.narrow(samples)
        assert (frame.shape, frame.dtype) == (shape, np.uint8)


@pytest.mark.parametrize("camera", ["12 bits", "thermal", "kelvin"])
@pytest.mark.parametrize("method", ["auto", "shm"])
def test_a_target_is_tracked_through_it_all(camera, method):
    greys = [scene(index) for index in range(30)]
    for index, grey in enumerate(greys):
        grey[80:] += 3000 * (8 <= index < 20)
        grey += (2 * index + 300 * (index > 14)) * (camera in THERMAL)
    frames = [sensed(grey, camera) for grey in greys]
    frames[5], frames[24] = (odd_frames(camera)[name] for name in ("all ones", "garbage"))
    tracker, stream = Tracker(method), BitDepth()
    tracker.add_target(BOX)
    for index, frame in enumerate(frames):
        (track,) = tracker.update(stream.narrow(frame), index / 30)
        if index not in (5, 6, 24, 25):
            assert track.state in (State.TRACKED, State.PARTIAL), index
            assert track.center == pytest.approx((45.5 + index, 55.5), abs=1.5)


@pytest.mark.parametrize(("camera", "encoding"), [("thermal", "mono16"), ("float", "32FC1")])
def test_topics_bags_and_folders_map_alike(camera, encoding, tmp_path):
    pytest.importorskip("rosbags")
    from recordings import Recorder

    frames, raw, packed = film(camera, 5), BitDepth(), BitDepth()
    (tmp_path / "folder").mkdir()
    with Recorder(tmp_path / "bag") as bag:
        for index, (frame, wanted) in enumerate(zip(frames, narrowed(frames), strict=True)):
            bag.image("/image", index, frame, encoding)
            cv2.imwrite(str(file := tmp_path / f"folder/{index}.tif"), frame)
            layout = 160, 120, frame[0].nbytes, encoding
            assert (decode_image(frame.tobytes(), *layout, bit_depth=raw) == wanted).all()
            assert (decode_compressed(file.read_bytes(), bit_depth=packed) == wanted).all()
    for name in ("bag", "folder"):
        images = [shot.image for shot in open_source(str(tmp_path / name)).shots]
        assert np.array_equal(images, narrowed(frames))


def test_a_sixteen_bit_video_keeps_its_lower_bits(tmp_path):
    if tuple(map(int, cv2.__version__.split(".")[:2])) < (4, 8):
        pytest.skip("this OpenCV has only 8-bit video")
    path, frames = str(tmp_path / "v.mkv"), film("thermal", 4)
    options = [cv2.VIDEOWRITER_PROP_DEPTH, cv2.CV_16U, cv2.VIDEOWRITER_PROP_IS_COLOR, 0]
    codec = cv2.VideoWriter.fourcc(*"FFV1")
    writer = cv2.VideoWriter(path, cv2.CAP_FFMPEG, codec, 30, SHAPE[::-1], options)
    for frame in frames:
        writer.write(frame)
    writer.release()
    assert np.array_equal([shot.image for shot in open_source(path).shots], narrowed(frames))
