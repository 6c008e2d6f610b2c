import pytest
from support import Replay

from occlusion_tracking import Config, InputError, Tracker
from occlusion_tracking.simulation import scenes
from occlusion_tracking.tuning import LIVE

SCENE = Replay(scenes.passing(2, frames=24))
CHANGES = {
    "lost_after_s": 0,
    "max_orders": 2,
    "auto.memory_s": 0.1,
    "auto.search_views": 0,
    "contour.colour_memory_s": 0.01,
    "shm.occlusion_penalty": 1e6,
    "shm.evenness": 0.01,
    "shm.switch_chance": 0.5,
    "shm.memory_s": 0.01,
    "dbn.switch_chance": 1e-6,
    "dbn.memory_s": 0.01,
    "jlf.samples": 20,
    "jlf.climbs": 1,
    "jlf.switch_chance": 0.5,
}


def follow(method, config, changes):
    tracker = Tracker(method, {"dbn.particles": 200, **config})
    for box in SCENE.truth(0).boxes.values():
        tracker.add_target(box)
    tracker.tune(changes)
    found = [tracker.update(frame, stamp) for frame, stamp, _ in SCENE]
    return [(scene.in_front(1, 2), [(t.box, t.state) for t in scene]) for scene in found]


@pytest.mark.parametrize("method", ["auto", "contour", "shm", "dbn", "jlf"])
def test_tuning_running_targets_equals_starting_them_so(method):
    assert tuple(CHANGES) == LIVE
    assert follow(method, {}, CHANGES) == follow(method, CHANGES, {}) != follow(method, {}, {})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"shm.memory_s": -1}, "shm.memory_s: must be from"),
        ({"max_orders": 2.5}, "whole number"),
        ({"max_orders": None}, "must be a number"),
        ({"method": "shm"}, "cannot change while it runs"),
    ],
)
def test_a_refused_change_makes_none(change, cause):
    tracker = Tracker()
    with pytest.raises(InputError, match=cause):
        tracker.tune({"lost_after_s": 9, **change})
    assert tracker.config == Config()


def test_tuning_leaves_the_callers_configuration_alone():
    config = Config()
    Tracker("shm", config).tune({"shm.memory_s": 9})
    assert config == Config()


def test_a_reserved_id_is_kept_for_its_target():
    tracker = Tracker("contour")
    reserved, box = tracker.reserve_id(), (9, 9, 20, 20)
    assert (tracker.add_target(box), tracker.add_target(box, id=reserved)) == (2, 1)
    assert tracker.targets == {1: "target_1", 2: "target_2"}
    for number in (1, 3):
        with pytest.raises(InputError, match="in use, or was not reserved"):
            tracker.add_target(box, id=number)
