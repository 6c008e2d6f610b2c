"""Selecting targets in a real Tk window. Its 240x180 frame is shown at twice that size."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import cv2
import numpy as np
import pytest
from support import COMMAND, disc_scene

from occlusion_tracking import InputError
from occlusion_tracking.viz.selection import Selection

SELECT = [*COMMAND, "track", ".", "--select", "--method", "contour", "--out", "r.jsonl"]
# A frame's pixel 60 covers the screen's 120 and 121, whose centres are 0.25 to either side of it.
CORNERS = [(120, 140), (201, 140), (201, 221), (120, 221)]
OUTLINE = "--outline 59.75,69.75,100.25,69.75,100.25,110.25,59.75,110.25"
BOX = "--box 150,20,50,40"


def clicks(*points):
    return "".join(f" mousemove --window W {x} {y} click --delay 1 1" for x, y in points)


def drag(start, end):
    move = " mousemove --window W {} {}".format
    return f"{move(*start)} mousedown 1{move(*end)} mouseup 1"


DRAG_BOX = drag((300, 40), (400, 120))


@pytest.fixture
def display():
    if not (shutil.which("Xvfb") and shutil.which("xdotool") and find_spec("_tkinter")):
        pytest.skip("needs Xvfb, xdotool and Tk")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1024x768x24", "-nolisten", "tcp"]
    with subprocess.Popen([*command, "-noreset"], stdout=subprocess.PIPE, text=True) as server:
        yield {**os.environ, "DISPLAY": f":{server.stdout.readline().strip()}"}
        server.terminate()


@pytest.fixture
def act(display, tmp_path):
    """Runs a command, plays these xdotool words into its window, and returns what it prints."""

    def run(words, command=SELECT, frame=None):
        image = next(iter(disc_scene(1)))[0] if frame is None else frame
        cv2.imwrite(str(tmp_path / "0.png"), image)
        process = subprocess.Popen(
            command, env=display, cwd=tmp_path, stdout=subprocess.PIPE, text=True
        )
        try:
            search = ["xdotool", "search", "--sync", "--onlyvisible", "--name", "select.targets"]
            window = subprocess.check_output(search, env=display, text=True, timeout=60).strip()
            subprocess.run(
                ["xdotool", *words.replace("W", window).split()], env=display, timeout=60
            )
            return process.communicate(timeout=60)[0]
        finally:
            process.kill()

    return run


@pytest.mark.parametrize(("key", "code"), [("Return", 0), ("Escape", 2)])
def test_targets_are_selected_with_the_mouse(display, tmp_path, key, code):
    def xdotool(words):
        done = subprocess.run(
            ["xdotool", *words.split()], env=display, capture_output=True, timeout=60
        )
        return done.stdout.decode().strip()

    def drag(*corners):  # a frame this small is shown at twice its size
        start, end = (f"mousemove --window {window} {2 * x} {2 * y}" for x, y in corners)
        xdotool(f"{start} mousedown 1 {end} mouseup 1")

    for index, (frame, _, _) in enumerate(disc_scene(3)):
        cv2.imwrite(str(tmp_path / f"{index}.png"), frame)
    command = [*COMMAND, "track", ".", "--select", "--method", "contour", "--out", "r.jsonl"]
    process = subprocess.Popen(
        command, env=display, cwd=tmp_path, stdout=subprocess.PIPE, text=True
    )
    try:
        window = xdotool("search --sync --onlyvisible --name select.targets")
        drag((100, 110), (60, 70))
        drag((5, 5), (6, 6))  # too small
        drag((150, 20), (200, 60))
        xdotool(f"key BackSpace {key}")
        output = process.communicate(timeout=60)[0]
    finally:
        process.kill()
    assert process.returncode == code
    if code:
        assert not list(tmp_path.glob("r.*"))
    else:
        assert "To repeat this: --box 60,70,40,40\n" in output
        (track,) = json.loads((tmp_path / "r.jsonl").read_text().splitlines()[-1])["tracks"]
        assert track["center"] == pytest.approx((83.5, 90.5), abs=0.3)


@pytest.mark.parametrize(
    "closing",
    [clicks((122, 143)), clicks(CORNERS[-1]), clicks(CORNERS[0], CORNERS[0]), " key Return"],
    ids=["first point", "double click", "double click on the first point", "enter"],
)
def test_an_outline_is_clicked_and_closed(act, closing):
    assert f"To repeat this: {OUTLINE}\n" in act(clicks(*CORNERS) + closing + " key Return")


def test_the_printed_options_repeat_the_run(act, tmp_path):
    output = act(clicks(*CORNERS, CORNERS[0]) + DRAG_BOX + " key Return")
    assert f"To repeat this: {OUTLINE} {BOX}\n" in output
    again = [*COMMAND, "track", ".", "--method", "contour", "--out", "again.jsonl"]
    subprocess.run([*again, *f"{OUTLINE} {BOX}".split()], cwd=tmp_path, check=True)
    first, second = ((tmp_path / name).read_text() for name in ("r.jsonl", "again.jsonl"))
    assert first == second
    assert len(json.loads(first)["tracks"]) == 2


def test_a_refused_outline_can_be_mended_and_costs_no_other_mark(act):
    a, b, c, d = CORNERS
    crossed = clicks(a, b, d, c, a) + " key Return BackSpace BackSpace"
    thin = clicks((20, 20), (90, 20), (160, 21)) + " key Return Escape"
    output = act(DRAG_BOX + crossed + clicks(c, d, a) + thin + " key Return")
    assert f"To repeat this: {BOX} {OUTLINE}\n" in output


def test_stray_and_slipping_clicks_do_no_harm(act):
    a, b, c, d = CORNERS
    outline = clicks(a) + drag((195, 140), b) + drag((170, 190), c) + clicks(d, a)
    output = act(clicks((30, 30)) + DRAG_BOX + outline + clicks((30, 30)) + " key Return")
    assert f"To repeat this: {BOX} {OUTLINE}\n" in output


def test_points_on_a_shrunken_frame_are_in_the_frames_pixels(act):
    # 85% of the screen's 1,024 pixels shows this frame at 0.4 of its size.
    frame = np.zeros((400, 2176, 3), np.uint8)
    output = act(clicks((0, 0), (100, 0), (100, 100)) + " key Return Return", frame=frame)
    assert "--outline 0.75,0.75,250.75,0.75,250.75,250.75\n" in output


def test_pick_boxes_gives_only_boxes(act):
    code = (
        "import cv2; from occlusion_tracking.viz.picker import pick_boxes; "
        "print(pick_boxes(cv2.imread('0.png')))"
    )
    words = clicks(*CORNERS, CORNERS[0]) + DRAG_BOX + " key Return"
    assert act(words, [sys.executable, "-c", code]) == "[(150.0, 20.0, 50.0, 40.0)]\n"


def test_undo_retraces_every_step():
    selection, states = Selection(), []
    steps = [lambda: selection.add_box((1, 2, 30, 40))]
    steps += [lambda point=point: selection.add_point(point) for point in CORNERS]
    for step in (*steps, selection.close_outline):
        states.append((list(selection.marks), list(selection.points)))
        step()
    for state in (*reversed(states), ([], [])):
        selection.undo()
        assert (selection.marks, selection.points) == state


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([(0, 0), (40, 40)], "three or more"),
        ([(0, 0), (40, 40), (40, 0), (0, 40)], "crosses itself"),
        ([(0, 0), (40, 0), (80, 1)], "too thin"),
    ],
)
def test_a_bad_outline_stays_open(points, cause):
    selection = Selection()
    for point in points:
        selection.add_point(point)
    with pytest.raises(InputError, match=cause):
        selection.close_outline()
    assert (selection.marks, selection.points) == ([], points)
