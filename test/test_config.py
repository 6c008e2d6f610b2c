from pathlib import Path

import pytest

from occlusion_tracking import Config, InputError, Tracker
from occlusion_tracking.cli import demo

ROOT = Path(__file__).parent.parent
TEXT = """/**:
  ros__parameters:
    # Größe in Metern
    use_sim_time: true
    lost_after_s: 2
    contour.lines: 24
    targets:
      no: {box: [010, 20, 30.5, 40], width_m: 8e-2}
"""
EXPECTED = Config.from_dict(
    {
        "lost_after_s": 2.0,
        "contour": {"lines": 24},
        "targets.no": {"box": [10, 20, 30.5, 40], "width_m": 0.08},
    }
)


def load(tmp_path, content):
    (tmp_path / "c.yaml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return Config.load(tmp_path / "c.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_files_are_read_as_people_save_them(tmp_path, encoding, newline):
    assert load(tmp_path, TEXT.replace("\n", newline).encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    "text",
    [
        TEXT.split("ros__parameters:\n")[1],
        TEXT.replace("/**", "/robot/occlusion_tracker")
        + "player:\n  ros__parameters: {loop: true}",
        TEXT.replace("s: 2\n", "s: 9\n")
        + "occlusion_tracker:\n  ros__parameters: {lost_after_s: 2}",
    ],
)
def test_the_trackers_section_is_found(tmp_path, text):
    assert load(tmp_path, text) == EXPECTED


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("method: contur", "method: 'contur' is unknown; did you mean 'contour'"),
        ("contour: {line: 9}", "contour.line: unknown setting; did you mean 'lines'"),
        ("contour: {lines: 9}", "contour.lines: must be from 12 to 256"),
        ("contour: {lines: 20.5}", "whole number"),
        ("methd: auto", "methd: unknown setting; did you mean 'method'"),
        ("/**: {ros__parameters: {shm.wrap: affine}}", "shm.wrap: unknown setting"),
        ("/**: {ros__parameters: {ground: {pitch: 9}}}", "ground.pitch: unknown setting"),
        ("seed: []", "seed: must be a number"),
        ("method:", "method: '' is unknown"),
        ("contour: 3", "contour: must be a mapping"),
        ("agility: .nan", "must be a number"),
        ("agility: true", "must be a number"),
        ("agility: 0,5", "must be a number, not '0,5'"),
        ("targets: [1, 2]", "mapping from names"),
        ("targets: {cup: {width_m: 1}}", "targets.cup.box: give either"),
        ("seed: 1\nseed: 2", "line 2: 'seed' is given twice"),
        ("seed: 1\n\tmethod: auto", "line 2"),
        ("seed: !!bool x", "not YAML"),
        ("seed:\xa01", "line 1: replace the non-breaking"),
        ("- 1", "key: value"),
        ("/**:\n  ros__parameters:\n  method: auto", "method: is outside ros__parameters"),
        ("# Größe".encode("cp1252"), "line 1: not UTF-8"),
        ("#" * 2**21, "larger than"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_mistakes_are_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=rf"c\.yaml.*{cause}"):
        load(tmp_path, text)


def test_a_robots_shared_section_gives_warnings(tmp_path):
    others = "    robot_name: r1\n    lost_after_s.arm: 1\n    wheels: {left: [], right: }\n"
    with pytest.warns(UserWarning) as caught:
        assert load(tmp_path, TEXT + others + "    agilty: 2\n    width_m: 1\n") == EXPECTED
    typo, misplaced, rest = (str(warning.message) for warning in caught)
    assert typo.endswith("agilty; did you mean 'agility'?")
    assert misplaced.endswith("width_m; did you mean 'targets.NAME.width_m'?")
    assert rest.endswith("robot_name, lost_after_s.arm, wheels")


@pytest.mark.parametrize(
    ("line", "ending"),
    [
        ("cup: {box: [1, 2, 30, 40], width_m: 1}", "cup, which belongs under 'targets'; indent it"),
        ("cup.outline: [1, 2, 30, 2, 9, 40]", "cup, which belongs under 'targets'; indent it"),
        ("target: {cup: {box: [1, 2, 30, 40]}}", "did you mean 'targets'?"),
        ("agility: {x: 2}", "agility takes one value, and keeps its default"),
        ("seed.arm: 2", "seed takes one value, and keeps its default"),
        ("Contour: {lines: 20}", "did you mean 'contour'?"),
        ("max_orders_weighed: 3", "did you mean 'max_orders'?"),
        *(
            (f"{name}: 1", f"for other nodes: {name}")
            for name in ("target", "target_id", "enabled", "joints", "mode", "group", "sample")
        ),
    ],
)
def test_an_unknown_name_gets_only_a_likely_cure(tmp_path, line, ending):
    with pytest.warns(UserWarning) as caught:
        assert load(tmp_path, f"{TEXT}    {line}\n") == EXPECTED
    assert [str(warning.message)[-len(ending) :] for warning in caught] == [ending]


@pytest.mark.parametrize("empty", ["", "[]", "{}", "''", "['']", "null"])
def test_an_empty_value_means_no_items_no_text_or_unset(tmp_path, empty):
    text = "classes: X\nground: X\nexplain:\n  detectors: X\n  borders: X\ntargets:\n  cup:\n"
    text += "    box: [1, 2, 30, 40]\n    outline: X\n    width_m: X\n    owner: X\n    faces: X\n"
    plain = {"explain.detectors": [], "targets.cup.box": [1, 2, 30, 40]}
    assert load(tmp_path, text.replace("X", empty)) == Config.from_dict(plain)


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.name)
def test_the_shipped_files_load(path):
    assert Tracker(config=path).targets


def test_the_demo_launch_file_marks_the_demo_scene():
    assert Config.load(ROOT / "config/demo.yaml") == Config.from_dict(demo.parameters())
