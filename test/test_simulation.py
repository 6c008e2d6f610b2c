import numpy as np
import pytest
from support import disc_scene

from occlusion_tracking.simulation import Actor, Placement, Simulation, scenes, textures


@pytest.mark.parametrize("shutter", [0, 0.5])
def test_the_picture_has_the_true_area_and_centre(shutter):
    def path(t):
        return Placement(50.3 + 200 * t, 40.8, 0.5, 1.2)

    actor = Actor("a", textures.ellipse(20, 11), textures.plain(250), path)
    simulation = Simulation(
        textures.plain(0, (120, 90)), [actor], 3, noise=0, shutter=shutter, light=lambda t: 1
    )
    mass = simulation.render(2)[:, :, 0] / 250
    y, x = (np.indices(mass.shape) * mass).sum(axis=(1, 2)) / mass.sum()
    assert mass.sum() == pytest.approx(np.pi * 20 * 11 * 1.44, rel=2e-3)
    assert (x, y) == pytest.approx(path(2 / 30)[:2], abs=0.02)


def test_visibility_overlap_and_order_have_their_closed_forms():
    card = Actor(
        "card", textures.rectangle(40, 90), textures.plain(9), lambda t: Placement(20, 0, depth=0)
    )
    truth = disc_scene(path=lambda t: Placement(40, -0.5), others=[card]).truth(0)
    assert truth.depth_order == ("card", "disc")
    assert truth.overlap == {("card", "disc"): pytest.approx(0.5, abs=1e-3)}
    assert truth.visibility["disc"] == pytest.approx(0.25, abs=1e-3)
    assert truth.boxes["disc"] == pytest.approx((20.5, -20, 40, 40))


def test_frames_depend_only_on_the_seed_and_index():
    simulation = scenes.passing(3)
    simulation.render(2)
    assert np.array_equal(simulation.render(5), scenes.passing(3).render(5))
    assert not np.array_equal(simulation.render(5), scenes.passing(4).render(5))
