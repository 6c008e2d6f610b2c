"""A camera that starts, restarts or changes its mode, and a recording that starts over."""

from pathlib import Path

import cv2
import numpy as np
import pytest

from occlusion_tracking import Camera, State, Tracker
from occlusion_tracking.config import METHODS
from occlusion_tracking.simulation import disturbances

ROOT = Path(__file__).resolve().parent.parent
WIDTH, HEIGHT, SIDE = 240, 180, 36
MARK = (50, 70, SIDE, SIDE)
SETTINGS = {"dbn": {"dbn.particles": 400}, "explain": {"agility": 10}}  # it outruns any walker
GREEN = (0, 135, 0)  # a YUV buffer of zeros


def texture(seed, width, height, blur, low, high):
    noise = np.random.default_rng(seed).random((height, width, 3), np.float32)
    smooth = cv2.GaussianBlur(noise, (0, 0), blur)
    return cv2.normalize(smooth + smooth.mean(2, keepdims=True), None, low, high, cv2.NORM_MINMAX)


WALL = texture(0, WIDTH, HEIGHT, 4, 40, 140)
CUP = texture(1, SIDE, SIDE, 2, 40, 250) * (0.5, 0.8, 1)
JAR = texture(2, SIDE, SIDE, 2, 40, 250) * (1, 0.8, 0.4)


def shot(x, y=70, others=(), gain=1.0):
    """A frame, and the cup's centre and width in it. `others` are (picture, x, y)."""
    image = WALL.copy()
    for picture, left, top in [*others, *([] if x is None else [(CUP, x, y)])]:
        image[top : top + SIDE, left : left + SIDE] = picture
    noise = np.random.default_rng([x or 0, y]).normal(0, 1.5, image.shape)
    truth = None if x is None else (x + SIDE / 2 - 0.5, y + SIDE / 2 - 0.5, SIDE)
    return np.clip(gain * image + noise, 0, 255).astype(np.uint8), truth


def filled(colour, noise=0.0, seed=0, blur=0.0):
    image = colour + np.random.default_rng(seed).normal(0, noise, (HEIGHT, WIDTH, 3))
    image = cv2.GaussianBlur(image, (0, 0), blur) if blur else image
    return np.clip(image, 0, 255).astype(np.uint8), None


def resized(pair, zoom, left=0, top=0):
    """As another mode of the camera shows it: scaled, then cropped on opposite sides."""
    image = cv2.resize(pair[0], None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    image = image[top : len(image) - top, left : image.shape[1] - left]
    x, y, width = pair[1]
    return image, ((x + 0.5) * zoom - 0.5 - left, (y + 0.5) * zoom - 0.5 - top, width * zoom)


def play(tracker, shots, start=0.0):
    """Whether target 1 was measured in each frame. Where it was, it must be on the cup."""
    measured = []
    for index, (image, truth) in enumerate(shots):
        track = tracker.update(image, start + index / 30)[1]
        measured.append(track.state.measured)
        if track.state.measured:
            assert truth, f"frame {index} does not show it"
            assert track.center == pytest.approx(truth[:2], abs=truth[2] / 10), index
    return measured


END = 155  # three widths from its mark
OUTWARD = [shot(round(x)) for x in 50 + (END - 50) * np.sin(np.linspace(0, np.pi / 2, 30)) ** 2]
DECOY = [(JAR, *MARK[:2])]


def far_from_its_mark(method, **options):
    tracker = Tracker(method, SETTINGS.get(method), **options)
    tracker.add_target(MARK, "cup", width_m=0.09)
    assert all(play(tracker, OUTWARD))
    return tracker


BREAKS = {
    "the clock is corrected": [shot(END)] * 6,
    "the recording starts over": OUTWARD[:6],
    "it starts over, and the first frames are lost": OUTWARD[4:10],
    "it has moved, and something else is in its mark": [shot(20, 10, DECOY)] * 6,
    "twice the size": [resized(shot(END), 2)] * 6,
    "half the size": [resized(shot(END), 0.5)] * 6,
    "a wide mode": [resized(shot(END, others=DECOY), 2, top=45)] * 6,
    "a crop": [resized(shot(END), 1, 30, 40)] * 6,
    "twice the size, and it has moved": [resized(shot(20, 10, DECOY), 2)] * 6,
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", BREAKS)
def test_after_a_break_it_is_found_by_its_appearance(method, kind):
    tracker = far_from_its_mark(method)
    tracker.interrupt()
    assert all(play(tracker, BREAKS[kind])[3 if method == "explain" else 0 :])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("zoom", [1, 2])
def test_what_is_in_its_old_box_is_never_taken_for_it(method, zoom):
    tracker = far_from_its_mark(method)
    tracker.interrupt()
    absent = cv2.resize(shot(None, others=DECOY)[0], None, fx=zoom, fy=zoom), None
    assert not any(play(tracker, [absent] * 10))
    assert play(tracker, [resized(shot(190, 130, DECOY), zoom)] * 8, start=1 / 3)[-1]


def alike(seed, low=40, high=250):
    """Of the cup's shape and tint, with another texture."""
    return texture(seed, SIDE, SIDE, 2, low, high) * (0.5, 0.8, 1)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("seed", "x", "zoom"), [(3, END, 1), (4, 50, 1), (5, END, 2), (6, 120, 1)])
def test_another_texture_is_not_taken_for_it_while_it_is_away(method, seed, x, zoom):
    tracker, other = far_from_its_mark(method), [(alike(seed), x, 70)]
    tracker.interrupt()
    absent = cv2.resize(shot(None, others=other)[0], None, fx=zoom, fy=zoom), None
    assert not any(play(tracker, [absent] * 12))
    assert play(tracker, [resized(shot(20, 10, other), zoom)] * 8, start=0.4)[-1]


@pytest.mark.parametrize("method", ["auto", "contour", "shm"])
@pytest.mark.parametrize("seed", range(3, 7))
def test_a_faint_texture_tells_it_from_what_has_the_same_strong_edge_in_its_place(method, seed):
    tracker, cup, other = Tracker(method), alike(1, 190, 250), alike(seed, 190, 250)
    tracker.add_target(MARK)
    play(tracker, [(shot(None, others=[(cup, 50, 70)])[0], shot(50)[1])] * 5)
    tracker.interrupt()
    swapped = shot(None, others=[(other, 50, 70), (cup, 170, 20)])[0], shot(170, 20)[1]
    assert all(play(tracker, [swapped] * 4))


PLAIN = np.full((SIDE, SIDE, 3), (90, 160, 220.0))
SHADE = np.linspace(-25, 25, SIDE)[:, None, None]
LOOKS = {  # in each frame before a break, and after it
    "turned": (lambda _: CUP, np.rot90(CUP)),
    "plain, in other light": (lambda _: PLAIN + SHADE, PLAIN - SHADE),
    "a highlight has gone": (lambda _: cv2.circle(PLAIN.copy(), (14, 14), 2, [255] * 3, -1), PLAIN),
    "it keeps changing": (lambda index: alike(index, 150), alike(99, 150)),
}


@pytest.mark.parametrize("kind", LOOKS)
def test_contour_still_finds_what_no_lasting_texture_speaks_against(kind):
    tracker, (before, after) = Tracker("contour"), LOOKS[kind]
    tracker.add_target(MARK)
    play(tracker, [(shot(None, others=[(before(i), 50, 70)])[0], shot(50)[1]) for i in range(9)])
    tracker.interrupt()
    moved = shot(None, others=[(after, 80, 60)])[0], shot(80, 60)[1]
    assert play(tracker, [resized(moved, 2)] * 10)[-1]


@pytest.mark.parametrize(
    ("method", "x", "y"),
    [
        *((m, *side) for m in METHODS for side in [(30, 70), (174, 70), (100, 20)]),
        *((m, 174, 124) for m in METHODS if m != "contour"),  # which needs three sides in view
    ],
)
def test_it_is_found_at_its_range_on_the_edge_of_a_crop(method, x, y):
    camera = Camera(WIDTH, HEIGHT, 300, 300, 119.5, 89.5)
    tracker = Tracker(method, SETTINGS.get(method), camera=camera)
    tracker.add_target((x, y, SIDE, SIDE), width_m=0.09)
    *_, before = (tracker.update(shot(x, y)[0], index / 30)[1].pose for index in range(5))
    tracker.interrupt()
    tracker.camera, image = (
        Camera(180, 140, 300, 300, 89.5, 69.5),
        resized(shot(x, y), 1, 30, 20)[0],
    )
    poses = [tracker.update(image, index / 30)[1].pose for index in range(8)]
    assert all(poses[3:])
    for pose in filter(None, poses):
        assert pose.position[2] == pytest.approx(before.position[2], rel=0.04)


@pytest.mark.parametrize("method", METHODS)
def test_it_is_found_when_a_crop_cuts_a_little_off_it(method):
    tracker = far_from_its_mark(method)
    tracker.interrupt()
    assert all(play(tracker, [resized(shot(28), 1, 30, 20)] * 6)[3:])


@pytest.mark.parametrize("method", METHODS)
def test_a_pause_is_a_break_and_counts_as_time_unseen(method):
    tracker = far_from_its_mark(method)
    assert all(play(tracker, [shot(20, 10, DECOY)] * 4, start=20)[1:])
    assert tracker.update(shot(None)[0], 40)["cup"].state is State.LOST


@pytest.mark.parametrize("method", METHODS)
def test_it_outlasts_a_restart_with_blank_frames_and_a_fade_in(method):
    tracker = far_from_its_mark(method)
    tracker.interrupt()
    blank = [filled(0), filled(GREEN), filled(128, 60)]
    fade = [shot(20, 10, gain=step / 8) for step in range(1, 9)]
    assert play(tracker, [*blank, *fade, *[shot(20, 10, DECOY)] * 4])[-1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("interrupts", [False, True])
def test_blank_frames_are_a_break_whatever_their_stamps_and_size(method, interrupts):
    tracker = far_from_its_mark(method)
    assert not any(play(tracker, [filled(0)] * 2, start=1))
    if interrupts:
        tracker.interrupt()
        play(tracker, [(np.zeros((64, 64), np.uint8), None)] * 2)
        tracker.interrupt()
    assert all(play(tracker, [shot(20, 10, DECOY)] * 4, start=1.1)[2:])


@pytest.mark.parametrize("method", ["auto", "contour", "shm"])
@pytest.mark.parametrize("zoom", [1, 2])
def test_a_look_alike_in_the_first_box_is_no_recording_that_starts_over(method, zoom):
    tracker, twin = far_from_its_mark(method), [(CUP, *MARK[:2])]
    play(tracker, [shot(END, others=twin), shot(None, others=twin)], start=1)
    for size in (zoom, 1):
        tracker.interrupt()
        assert play(tracker, [resized(shot(END, others=twin), size)] * 2)[-1]


@pytest.mark.parametrize("method", ["auto", "shm"])
def test_a_small_target_is_found_across_a_large_image(method):
    wall, tracker = cv2.resize(WALL, (1280, 720)), Tracker(method)
    shots = []
    for x, y in ((40, 40), (40, 40), (900, 600)):
        image = wall.astype(np.uint8)
        image[y : y + 20, x : x + 20] = CUP[:20, :20]
        shots.append((image, (x + 9.5, y + 9.5, 20)))
    tracker.add_target((40, 40, 20, 20))
    play(tracker, shots[:2])
    tracker.interrupt()
    assert all(play(tracker, shots[2:] * 2))


def test_a_corrected_clock_changes_no_track():
    plain, corrected = far_from_its_mark("auto"), far_from_its_mark("auto")
    corrected.interrupt()
    for index in range(6):
        image = shot(END + 2 * index)[0]
        expected = plain.update(image, (len(OUTWARD) + index) / 30)["cup"]
        found = corrected.update(image, index / 30)["cup"]
        assert found.box == pytest.approx(expected.box, abs=0.05)
        assert found.velocity == pytest.approx(expected.velocity, abs=1)


@pytest.mark.parametrize("method", ["auto", "contour", "shm"])
def test_the_range_holds_in_another_mode_and_no_velocity_spans_the_break(method):
    tracker = far_from_its_mark(method, camera=Camera(WIDTH, HEIGHT, 300, 300, 119.5, 89.5))
    before = tracker.update(shot(END)[0], 1)["cup"].pose
    tracker.interrupt()
    tracker.camera = Camera(2 * WIDTH, 2 * HEIGHT, 600, 600, 239.5, 179.5)
    poses = [tracker.update(resized(shot(END), 2)[0], i / 30)["cup"].pose for i in range(6)]
    assert poses[0].velocity is None
    assert poses[-1].position == pytest.approx(before.position, abs=0.03)


def test_a_caller_may_reuse_its_buffer():
    tracker, buffer = Tracker("shm"), np.empty_like(OUTWARD[0][0])

    def through_buffer(shots):
        for image, truth in shots:
            buffer[:] = image
            yield buffer, truth

    tracker.add_target(MARK)
    play(tracker, through_buffer(OUTWARD))
    tracker.interrupt()
    assert all(play(tracker, through_buffer([shot(20, 10, DECOY)] * 3)))


def test_twins_keep_their_places_and_a_missing_one_does_not_take_the_other():
    tracker, twin = Tracker("shm"), [(CUP, 150, 20)]
    tracker.add_target(MARK)
    other = tracker.add_target((150, 20, SIDE, SIDE))
    play(tracker, [shot(50, others=twin)] * 3)
    tracker.interrupt()
    assert all(play(tracker, [resized(shot(50, others=twin), 2)] * 3))
    tracker.interrupt()
    alone = cv2.resize(shot(None, others=twin)[0], None, fx=2, fy=2)
    assert not any(play(tracker, [(alone, None)] * 5))
    assert tracker.update(alone, 1)[other].state is State.TRACKED


def test_auto_does_not_take_an_unmarked_twin_that_it_knows():
    tracker, twin = Tracker(), [(CUP, 150, 20)]
    tracker.add_target(MARK)
    play(tracker, [shot(50, others=twin)] * 30)
    tracker.interrupt()
    assert not any(play(tracker, [shot(None, others=twin)] * 15))


def test_a_later_mark_keeps_its_id_when_the_recording_starts_over():
    tracker, jar = Tracker(), [(JAR, 20, 130)]
    tracker.add_target(MARK)
    play(tracker, [shot(50, others=jar)])
    later = tracker.add_target((20, 130, SIDE, SIDE))
    play(tracker, [shot(50 + 5 * step, others=jar) for step in range(1, 20)], start=1 / 30)
    tracker.interrupt()
    scene = tracker.update(shot(50, others=jar)[0], 0)
    assert [scene[number].state for number in (1, later)] == [State.TRACKED] * 2


def test_linked_parts_start_over_with_a_recording():
    arm, tracker = disturbances.arm(0), Tracker(config=ROOT / "config/hinged_arm.yaml")
    frames = [arm.render(index) for index in range(20)]
    first = [tracker.update(frame, index / 30) for index, frame in enumerate(frames)]
    tracker.interrupt()
    again = [tracker.update(frame, index / 30) for index, frame in enumerate(frames[:8])]
    for track in first[7]:
        assert again[7][track.id].center == pytest.approx(track.center, abs=1)


def colour_bars():
    colours = [[255 * (bar >> channel & 1) for channel in range(3)] for bar in range(8)]
    return np.uint8([colours]).repeat(HEIGHT, 0).repeat(WIDTH // 8, 1), None


def cut_short():
    image = shot(50)[0]
    image[85:] = GREEN
    return image, None


def smeared():
    image = shot(50)[0]
    image[85:] = image[84]
    return image, None


def shutter():
    y, x = np.mgrid[-1 : 1 : HEIGHT * 1j, -1 : 1 : WIDTH * 1j]
    return filled((120 - 30 * (x * x + y * y))[:, :, None], 1.5)[0]


def through_jpeg(image):
    return cv2.imdecode(cv2.imencode(".jpg", image, [cv2.IMWRITE_JPEG_QUALITY, 60])[1], 1)


PLACEHOLDERS = {
    "a closed shutter": shutter(),
    "noisy colour bars": through_jpeg(filled(colour_bars()[0] * 0.75, 2)[0]),
    "a fixed pattern": filled(100, 10)[0],
    "a green cast": np.uint8(shot(50)[0] * (0.4, 1, 0.4)),
}
NO_PICTURE = {
    "black for three seconds": [filled(0)] * 90,
    "dark noise for three seconds": [filled(8, 4, seed % 3) for seed in range(90)],
    "green": [filled(GREEN)] * 4,
    "white": [filled(255)] * 4,
    "grey with noise": [filled(128, 3, seed) for seed in range(4)],
    "snow": [filled(128, 80, seed) for seed in range(4)],
    "demosaiced noise": [filled(40, 25, seed, blur=1) for seed in range(4)],
    "colour bars": [colour_bars()] * 4,
    "a transfer that broke off": [cut_short()] * 2,
    "one that repeats its last row": [smeared()] * 2,
}
EXPOSURES = {
    "a fade-in": np.arange(15) / 15,
    "a dim start": (0.15, 0.15, 0.15, 0.3, 0.6),
    "glare": (12, 8, 6, 4, 3, 2, 1.5, 1.2),
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", NO_PICTURE)
def test_a_mark_is_not_learnt_from_what_a_camera_sends_while_it_starts(method, kind):
    tracker, start = Tracker(method, SETTINGS.get(method)), NO_PICTURE[kind]
    tracker.add_target(MARK)
    assert play(tracker, start + OUTWARD[:5]) == [False] * len(start) + [True] * 5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", EXPOSURES)
def test_a_target_is_known_in_the_exposure_that_the_camera_settles_on(method, kind):
    tracker = Tracker(method, SETTINGS.get(method))
    tracker.add_target(MARK)
    for index, gain in enumerate(EXPOSURES[kind]):
        tracker.update(shot(50, gain=gain)[0], index / 30)
    assert all(play(tracker, OUTWARD[:10], start=len(EXPOSURES[kind]) / 30)[1:])


@pytest.mark.parametrize("kind", [*NO_PICTURE][:3])
def test_the_foreground_is_found_against_the_scene_and_not_against_the_first_frames(kind):
    tracker = Tracker("shm", {"foreground.enabled": True})
    shots = [*NO_PICTURE[kind], *[shot(None)] * 40, *OUTWARD[5:20]]
    *_, scene = (tracker.update(image, index / 30) for index, (image, _) in enumerate(shots))
    assert [track.center for track in scene] == [pytest.approx(shots[-1][1][:2], abs=4)]


@pytest.mark.parametrize("method", ["auto", "contour", "shm"])
@pytest.mark.parametrize("kind", PLACEHOLDERS)
def test_what_passed_for_a_picture_gives_way_to_the_scene(method, kind):
    tracker = Tracker(method)
    tracker.add_target(MARK)
    for index in range(4):
        tracker.update(PLACEHOLDERS[kind], index / 30)
    assert all(play(tracker, OUTWARD[:12], start=4 / 30))


@pytest.mark.parametrize("method", ["auto", "shm"])
@pytest.mark.parametrize("gain", [1, 0.3])
def test_a_cover_over_the_lens_just_after_the_start_is_not_learnt(method, gain):
    tracker, cover = Tracker(method), np.uint8(texture(3, WIDTH, HEIGHT, 2, 0, 255))
    tracker.add_target(MARK)
    assert play(tracker, [shot(50, gain=gain)] * 5 + [(cover, None)] * 5)[4]
    *_, scene = (tracker.update(shot(50, gain=gain)[0], index / 30) for index in range(10, 14))
    assert scene[1].state.measured
    assert scene[1].center == pytest.approx(shot(50)[1][:2], abs=1)


@pytest.mark.parametrize("method", ["auto", "contour"])
@pytest.mark.parametrize("stand_in", [JAR, CUP])
def test_new_light_does_not_renew_a_mark_that_its_target_has_left(method, stand_in):
    tracker = far_from_its_mark(method)
    brighter = shot(END, others=[(stand_in, *MARK[:2])], gain=1.2)
    assert all(play(tracker, [brighter] * 3, start=1))


def on_plain(level, picture, step):
    image, x = np.full((HEIGHT, WIDTH, 3), level, np.uint8), 50 + 2 * step
    image[70 : 70 + len(picture), x : x + SIDE] = picture
    image[:20] = WALL[:20]
    return image, shot(x)[1]


FINE = np.random.default_rng(0).integers(0, 2, (SIDE, SIDE, 1)) * 255
ODD_SCENES = {
    "night": [shot(50 + 2 * step, gain=0.12) for step in range(8)],
    "a loose box on a white table": [on_plain(255, CUP[:24], step) for step in range(8)],
    "a fine code on a plain wall": [on_plain(128, FINE, step) for step in range(8)],
}


@pytest.mark.parametrize("kind", ODD_SCENES)
def test_an_unusual_scene_starts_at_once(kind):
    tracker = Tracker()
    tracker.add_target(MARK)
    assert all(play(tracker, ODD_SCENES[kind]))


def test_a_scene_as_fine_as_noise_is_known_by_its_second_frame():
    rng, fine = np.random.default_rng(0), Tracker("shm")
    wall, cup = (rng.integers(0, 256, (*size, 3), np.uint8) for size in (WALL.shape[:2], MARK[2:]))
    images = [wall.copy() for _ in range(5)]
    for step, image in enumerate(images):
        image[70 : 70 + SIDE, 50 + 5 * step :][:, :SIDE] = cup
    fine.add_target(MARK)
    assert all(
        play(fine, [(image, shot(50 + 5 * step)[1]) for step, image in enumerate(images)])[1:]
    )


def test_a_long_wait_for_a_picture_is_a_warning_until_one_comes():
    tracker = Tracker()
    tracker.add_target(MARK)
    play(tracker, [filled(0)] * 30)
    assert not tracker.warnings
    play(tracker, [filled(0)] * 70, start=1)
    assert "wait for a picture" in tracker.warnings[0]
    assert play(tracker, OUTWARD[:1], start=100 / 30) == [True]
    assert not tracker.warnings


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_any_breaks_sizes_and_marks_give_finite_tracks(method, seed):
    rng = np.random.default_rng(seed)
    tracker = Tracker(method, {"dbn.particles": 100, "foreground.enabled": seed == 3})
    image, stamp = OUTWARD[0][0], 0.0
    for step in range(40):
        if step % 4 == 3:
            tracker.interrupt()
            size, stamp = rng.choice([8, 50, 180, 240, 400], 2).tolist(), rng.uniform(0, 9)
            image = cv2.resize([shot(90), filled(0), filled(99, 50)][rng.integers(3)][0], size)
            image = image[:, :, 0] if rng.random() < 0.2 else image
        if rng.random() < 0.2 or not step:
            tracker.add_target((0, 0, *rng.uniform(6, 30, 2)))
        if rng.random() < 0.1 and tracker.marked:
            tracker.remove_target(int(rng.choice(list(tracker.marked))))
        stamp += rng.choice([0, 0.03, 0.03, 5])
        scene = tracker.update(image, stamp)
        assert set(scene.depth_order) >= set(tracker.marked)
        for track in scene:
            assert np.isfinite([*track.box, *track.velocity, *track.covariance.flat]).all()
