"""A signal while a command starts ends it quietly, and the library leaves signals alone."""

import signal
import subprocess
import sys
from importlib.util import find_spec

import pytest

import occlusion_tracking

# Runs an entry point, and signals it when it first imports a module or opens a file.
INTERRUPTED = """
import importlib, os, signal, sys
entry, moment, name, *sys.argv[1:] = sys.argv[1:]
def interrupt(event, details):
    if event in ("import", "open") and details[0] == moment:
        os.kill(os.getpid(), signal.Signals[name])
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
module, function = entry.split(":")
code = getattr(importlib.import_module("occlusion_tracking.cli." + module), function)()
os.kill(os.getpid(), signal.Signals[name])  # a launcher repeats it
sys.exit(code)
"""
NODES = ("tracker", "player", "monitor", "servo", "sim_camera")


def python(*words, **options):
    done = subprocess.run(
        [sys.executable, "-c", *words], capture_output=True, text=True, timeout=60, **options
    )
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
@pytest.mark.parametrize(
    "case",
    [
        *(f"nodes:{node}_node numpy" for node in NODES),
        *(f"main:main numpy {command}" for command in ("node", "demo", "evaluate")),
        "main:main datetime track",  # NumPy's C code imports it, and would blame the installation
        "main:main missing.yaml track sim:demo --config missing.yaml",
        pytest.param(
            "main:main rclpy.node servo",
            marks=pytest.mark.skipif(not find_spec("rclpy"), reason="needs rclpy"),
        ),
    ],
)
def test_a_signal_at_the_start_ends_a_node_quietly_and_fails_a_command(case, name):
    entry, moment, *arguments = case.split()
    is_node = not arguments or arguments[0] in ("node", "servo")
    failure = 128 + signal.Signals[name], "error: interrupted before there was a result\n"
    assert python(INTERRUPTED, entry, moment, name, *arguments) == ((0, "") if is_node else failure)


@pytest.mark.parametrize("entry", ["main:main", "nodes:tracker_node"])
@pytest.mark.parametrize("module", ["cli.process", "errors"])
def test_ctrl_c_before_there_is_a_handler_prints_nothing(entry, module):
    ending = python(INTERRUPTED, entry, f"occlusion_tracking.{module}", "SIGINT")
    assert ending == (-signal.SIGINT, "")


def test_any_other_error_keeps_its_traceback():
    code, said = python("import occlusion_tracking.cli.main; 1 / 0")
    assert code == 1
    assert "Traceback" in said


def test_the_library_installs_no_handler():
    code = """
from signal import SIGINT, SIGTERM, getsignal
before = getsignal(SIGINT), getsignal(SIGTERM)
import occlusion_tracking.cli.main
from occlusion_tracking import *
assert Tracker(config=Config()) and before == (getsignal(SIGINT), getsignal(SIGTERM))
"""
    assert python(code) == (0, "")


def test_the_public_names_are_listed_and_no_others_appear():
    for name in occlusion_tracking.__all__:
        assert name in dir(occlusion_tracking)
        assert getattr(occlusion_tracking, name).__name__ == name
    assert not hasattr(occlusion_tracking, "Tracer")
