"""What the manual's pages on boards say, against the code."""

import re
from contextlib import closing
from pathlib import Path
from unittest.mock import Mock

from firmware_profiles.board import bundled_boards, parse_board
from hwctl.drivers.boards import open_board
from hwctl.sim.server import Server
from tests.avr.uno import Uno
from tests.hwctl.drivers.boards.rigs import PATIENT_S
from tests.places import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_the_example_sketch_obeys_the_example_profile():
    files = dict(re.findall(r"title=(\S+)\n(.*?)```", page("own-board.md"), re.DOTALL))
    profile, limits = parse_board(files["pwm6.toml"], "pwm6.toml"), {0: (0, 255), 1: (0, 255)}
    with closing(Uno(files["pwm6/pwm6.ino"], Mock())) as uno, Server(uno) as server:
        port = f"socket://127.0.0.1:{server.port}"
        with closing(open_board(profile, port, limits=limits, timeout_s=PATIENT_S)) as board:
            board.write({0: 128, 1: 7})
            assert (uno.register("OCR2B"), uno.register("OCR0B")) == (128, 7)  # the duty of pins 3 and 5
            assert board.read(1) == 7


def test_every_board_is_listed():
    assert [name for name in bundled_boards() if f"`{name}`" not in page("boards.md")] == []


def test_every_pitfall_has_a_test_or_advice():
    tests = "".join(path.read_text(encoding="utf-8") for path in Path(__file__).parent.glob("test_*.py"))
    tested = set(map(int, re.findall(r"def test_pitfall_(\d\d)", tests)))
    advised = set(map(int, re.findall(r"^\| (\d+) \|.*\w \|$", page("boards.md"), re.MULTILINE)))
    assert tested | advised == set(range(1, 19))
