import tracemalloc

import cv2
import numpy as np
import pytest
from walkers import BLUE, FPS, PILLAR, RED, filmed, id_on, in_view, tracked, walker

from occlusion_tracking import Camera, Detections, InputError, State, Tracker
from occlusion_tracking.config import GroundConfig
from occlusion_tracking.detection.cascades import Cascade
from occlusion_tracking.detection.people import find_people
from occlusion_tracking.detection.perspective import HeightByRow
from occlusion_tracking.geometry.ground import Ground
from occlusion_tracking.methods.explain.hidden_motion import two_legs
from occlusion_tracking.methods.explain.person import Fix
from occlusion_tracking.simulation import station, textures


@pytest.fixture(scope="module", params=[280, 40], ids=["goes on", "turns back"])
def waiting(request):
    return filmed(
        walker("a", RED, (0, 0.4, 3, 5, 7), (-20, -20, 160, 160, request.param)),
        seconds=7,
        pillar=True,
    )


DETECTORS = {
    "every frame": lambda i, film: in_view(film[i][2]),
    "every fifth": lambda i, film: None if i % 5 else in_view(film[i][2]),
    "late": lambda i, film: (
        None if i < 4 else Detections(in_view(film[i - 4][2]), stamp=film[i - 4][1])
    ),
    "built in": lambda i, film: None,
}


@pytest.mark.parametrize("declared", [False, True])
@pytest.mark.parametrize("detector", DETECTORS)
def test_somebody_who_waits_behind_a_pillar_comes_back_with_a_revised_path(
    waiting, detector, declared
):
    config = {"explain.occluders.pillar.outline": PILLAR} if declared else {}
    run, truths = tracked(waiting, DETECTORS[detector], config), [truth for _, _, truth in waiting]
    assert {track.id for scene in run for track in scene} == {1}
    assert id_on(run[25], truths[25], "a") == id_on(run[-1], truths[-1], "a") == 1
    assert run[60][1].state is State.HIDDEN
    revised = {
        round(s * FPS): b
        for scene in run
        for r in scene.revisions
        for s, b in zip(r.stamps, r.boxes, strict=True)
    }
    for index in range(45, 75):
        assert 125 < revised[index][0] + revised[index][2] / 2 < 195


def test_a_stranger_from_behind_the_pillar_is_not_taken_for_who_hid_there():
    film = filmed(
        walker("a", RED, (0, 2), (30, 160)),
        walker("b", BLUE, (2.2, 4), (160, 280)),
        seconds=4,
        pillar=True,
    )
    scene = tracked(film)[-1]
    assert id_on(scene, film[-1][2], "b") == 2
    assert not scene[1].state.measured


@pytest.mark.parametrize(
    ("rows", "front"), [((100, 108), "b"), ((100, 100), "a"), ((100, 100), "b")]
)
def test_the_order_is_decided_by_feet_or_pixels_once_the_overlap_is_deep(rows, front):
    film = filmed(
        walker("a", RED, (0, 3), (70, 250), rows[0], 1 + (front != "a")),
        walker("b", BLUE, (0, 3), (250, 70), rows[1], 1 + (front != "b")),
        seconds=3,
    )
    run = tracked(film)
    ids = {name: id_on(run[3], film[3][2], name) for name in "ab"}
    near, far = ids[front], ids["b" if front == "a" else "a"]
    assert run[10].in_front(near, far) == 0.5
    assert run[23].in_front(near, far) > 0.8
    assert run[23][far].occluded_by == (near,)
    assert ids == {name: id_on(run[-1], film[-1][2], name) for name in "ab"}


def test_whoever_leaves_at_a_border_ends_sooner_than_whoever_vanishes_elsewhere():
    film = filmed(walker("a", RED, (0, 2), (30, 160)), seconds=5, pillar=True)
    assert len(tracked(film)[-1].tracks) == 1
    assert tracked(film, config={"explain.borders.door.outline": PILLAR})[-1].tracks == ()
    assert tracked(filmed(walker("a", RED, (0, 2), (200, 360)), seconds=2.5))[-1].tracks == ()


def test_a_lone_false_detection_is_noise_and_scores_may_be_on_any_scale():
    film = filmed(walker("a", RED, (0, 4), (30, 200)), seconds=4)

    def run(scale):
        def detect(index, film):
            boxes = [*in_view(film[index][2]), *[(230, 60, 24, 70)] * (index == 30)]
            return Detections(boxes, scale(np.array([0.7 + index % 7 / 30, 0.3])[: len(boxes)]))

        return [[(track.id, track.box) for track in scene] for scene in tracked(film, detect)]

    plain = run(lambda scores: scores)
    assert {number for frame in plain for number, _ in frame} == {1}
    assert plain == run(lambda scores: 900 * np.log(scores) - 4)


@pytest.mark.parametrize("detector", ["every frame", "every fifth"])
def test_two_who_change_places_behind_a_pillar_keep_their_ids(detector):
    film = filmed(
        walker("a", RED, (0, 1.5, 3.4, 5), (60, 160, 160, 50)),
        walker("b", BLUE, (0, 1.5, 3.2, 3.6, 5.2), (370, 270, 160, 160, 270), row=104),
        seconds=5,
        pillar=True,
    )
    run = tracked(film, DETECTORS[detector])
    assert id_on(run[-1], film[-1][2], "a") == id_on(run[8], film[8][2], "a") == 1
    assert id_on(run[-1], film[-1][2], "b") == id_on(run[28], film[28][2], "b") == 2


def test_a_station_crowd():
    simulation, rng = station.station(200, people=8, seconds=12, zoom=0.5), np.random.default_rng(0)
    film = list(simulation)
    run = tracked(film, lambda i, film: station.detect(film[i][2], rng, (384, 288)))
    boxes = [{t.id: t.box for t in scene if t.state.measured} for scene in run]
    counts = station.resolved([truth for _, _, truth in film], boxes)
    assert counts.total() >= 10
    assert sum(n for (_, same), n in counts.items() if same) >= 0.85 * counts.total()


def test_memory_stops_growing():
    film, tracker, used = (
        filmed(walker("a", RED, (0, 1), (-20, 340)), seconds=1.2),
        Tracker("explain"),
        [],
    )
    for lap in range(150):
        if lap == 120:  # the history is full
            tracemalloc.start()
        for index, (frame, _, truth) in enumerate(film):
            tracker.update(
                frame[::4, ::4], (lap * len(film) + index) / FPS, np.divide(in_view(truth), 4)
            )
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert len(tracker.targets) <= 3
    assert used[-1] - used[125] < 300_000  # kept frames would take 5 MB


@pytest.mark.parametrize("seed", range(10))
def test_two_legs_recover_a_path_with_a_stop(seed):
    rng = np.random.default_rng(seed)
    before, after = (90.0, rng.uniform(-9, 9)), (rng.uniform(-30, 30), 80.0)
    first, stop, second = rng.uniform(0.3, 1, 3)
    turn = np.multiply(before, first)
    gone = Fix(0, np.zeros(2), np.array(before), (20, 50))
    back = Fix(first + stop + second, turn + np.multiply(after, second), np.array(after), (20, 50))
    times, places = two_legs(gone, back)
    assert times[1:3] == pytest.approx([first, first + stop], abs=0.02)
    assert places[1] == pytest.approx(turn, abs=1)


def test_head_peaks_split_a_merged_blob():
    mask, sizes = np.zeros((120, 160), np.uint8), HeightByRow()
    sizes.line = (0.0, 60.0)
    for x, y in ((60, 60), (78, 66), (96, 58)):
        cv2.ellipse(mask, (x, y), (11, 30), 0, 0, 360, 1, -1)
    found = find_people(mask, 1, sizes)
    assert sorted(found[:, 0] + found[:, 2] / 2) == pytest.approx([60, 78, 96], abs=2)


@pytest.mark.parametrize("size", [(90, 30), (60, 70)], ids=["wide", "tall"])
def test_a_vehicle_is_not_split_into_people(size):
    mask, sizes = np.zeros((120, 160), np.uint8), HeightByRow()
    for _ in range(12):
        sizes.observe(90, 30)
    cv2.ellipse(mask, ((80, 60), size, 0), 1, -1)
    (found,) = find_people(mask, 1, sizes)
    assert found[2:4] == pytest.approx(size, abs=2)


def test_height_by_row_is_learnt_among_outliers_or_follows_from_the_ground():
    rng, learnt, given = np.random.default_rng(0), HeightByRow(), HeightByRow()
    for foot in rng.uniform(300, 480, 300):
        learnt.observe(
            foot, 1.7 / 2 * (foot - 240) * (rng.uniform(0.2, 2) if rng.random() < 0.25 else 1)
        )
    given.use(Ground.of(GroundConfig(height_m=2.0), Camera(640, 480, 500, 500, 320, 240)), 1.7)
    for sizes in (learnt, given):
        assert sizes.at_foot(440) == pytest.approx(170, rel=0.05)


def test_a_drawn_face_is_found_by_viola_jones():
    try:
        Cascade("faces")
    except InputError as error:
        assert "opencv-data" in str(error)
        pytest.skip("this OpenCV has no cascades")
    frame = np.full((200, 240), 110, np.uint8)
    cv2.ellipse(frame, (120, 100), (42, 56), 0, 0, 360, 200, -1)
    for x, y, w, h in (
        (102, 88, 9, 5),
        (138, 88, 9, 5),
        (102, 76, 12, 2),
        (138, 76, 12, 2),
        (120, 112, 8, 2),
        (120, 128, 16, 4),
    ):
        cv2.ellipse(frame, (x, y), (w, h), 0, 0, 360, 70, -1)
    tracker, frame = (
        Tracker("explain", {"explain.detectors": ["faces"]}),
        cv2.GaussianBlur(frame, (0, 0), 2),
    )
    scenes = [tracker.update(frame, index / 5) for index in range(5)]
    assert [track.center for track in scenes[-1]] == [pytest.approx((120, 102), abs=10)]


@pytest.mark.parametrize("method", ["explain", "auto"])
@pytest.mark.parametrize("seed", range(4))
def test_any_detections_give_finite_tracks(method, seed):
    rng, stamp, tracker = np.random.default_rng(seed), 0.0, Tracker(method)
    frame = textures.dead_leaves(rng, tuple(rng.integers(16, 200, 2).tolist()))
    boxes = np.column_stack([rng.uniform(-50, 200, (6, 2)), np.exp(rng.uniform(-2, 9, (6, 2)))])
    for _ in range(40):
        stamp += rng.choice([0, 0.03, 0.03, 0.03, 20])
        given = Detections(
            boxes[rng.random(6) < 0.8] * rng.uniform(0.9, 1.1),
            stamp=stamp - rng.choice([0, 0, 0.1, 9]),
        )
        for track in tracker.update(frame, stamp, given):
            assert np.isfinite([*track.box, *track.velocity, *track.covariance.flat]).all()


@pytest.mark.parametrize(
    ("detections", "cause"),
    [
        ([(1, 2, 3)], "rows of x, y, w, h"),
        ([(1, 2, 3, np.nan)], "not a number"),
        ([(50, 50, -10, 10)], "negative"),
        ([(1, 2, 3, 4), (1, 2)], "rows of numbers"),
        (np.ones((5000, 4)), "limit"),
    ],
)
def test_bad_detections_are_refused_with_their_cause(detections, cause):
    with pytest.raises(InputError, match=cause):
        Tracker("explain").update(np.zeros((20, 20), np.uint8), 0, detections)


@pytest.mark.parametrize("method", ["explain", "auto"])
@pytest.mark.parametrize("interval", [1.0, 30.0])
def test_nobody_is_measured_on_an_empty_picture_after_a_gap(method, interval):
    film, tracker = (
        filmed(walker("a", RED, (0, 1, 1.01), (100, 101, 900)), seconds=1.2),
        Tracker(method),
    )
    for index in range(4):
        scene = tracker.update(film[index][0], index * interval, in_view(film[index][2]))
    assert [track.id for track in scene] == [1]
    assert not any(track.state.measured for track in tracker.update(film[-1][0], 4 * interval, []))


@pytest.mark.parametrize("method", ["explain", "auto"])
def test_a_mark_replaces_the_target_that_had_started_there(method):
    tracker = Tracker(method)
    for index, (frame, stamp, truth) in enumerate(
        filmed(walker("a", RED, (0, 2), (60, 200)), seconds=2)
    ):
        if index == 10:
            mark = tracker.add_target(truth.boxes["a"])
        scene = tracker.update(frame, stamp, in_view(truth))
    assert scene.depth_order == (mark,)
    assert id_on(scene, truth, "a") == mark


def test_a_missing_mark_neither_swallows_a_stranger_nor_comes_back_twice():
    film = filmed(
        walker("a", RED, (0.5, 0.51, 2, 2.01), (60, -900, -900, 260)),
        walker("b", BLUE, (1, 1.01), (-900, 60)),
        seconds=3,
    )
    tracker = Tracker("auto")
    mark = tracker.add_target(film[0][2].boxes["a"])
    scene = [tracker.update(frame, stamp, in_view(truth)) for frame, stamp, truth in film][-1]
    assert {id_on(scene, film[-1][2], name) for name in "ab"} == set(scene.depth_order)
    assert id_on(scene, film[-1][2], "a") == mark


@pytest.mark.parametrize("rate", [15, 120])
def test_late_detections_count_at_any_frame_rate(rate):
    (frame, _, truth), tracker = (
        filmed(walker("a", RED, (0, 1), (99, 99)), seconds=0.1)[0],
        Tracker("explain"),
    )
    for index in range(round(1.3 * rate)):
        late = Detections(in_view(truth), stamp=index / rate - 0.9) if index > rate else None
        scene = tracker.update(frame, index / rate, late)
    assert id_on(scene, truth, "a") == 1


def test_a_sliver_at_the_edge_uses_up_no_ids():
    film = filmed(walker("a", RED, (0, 1.5, 3), (-6, -6, 100)), seconds=3)
    assert tracked(film, lambda i, film: [film[i][2].boxes["a"]])[-1].depth_order == (1,)
