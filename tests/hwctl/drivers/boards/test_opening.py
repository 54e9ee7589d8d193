"""Ports that are absent, silent or wrong, and interruption at any line of a driver."""

import itertools
import sys
from pathlib import Path

import pytest

from firmware_profiles.board import bundled_board
from hwctl.drivers import boards
from hwctl.errors import InstrumentError
from solver.errors import InputError
from tests.hwctl.drivers.boards.rigs import Rig


def test_an_absent_port(tmp_path):
    with Rig("opendacs") as rig:
        pass
    for port in (rig.port, str(tmp_path / "ttyACM9")):
        with pytest.raises(InstrumentError, match="cannot open the port.*`port` in the bench file"):
            boards.open_board(rig.profile, port, limits={})


@pytest.mark.parametrize("port", ["", "socket://127.0.0.1", "socket://127.0.0.1:x", "tcp://127.0.0.1:1"])
def test_a_port_that_makes_no_sense(port):
    with pytest.raises(InputError, match="port"):
        boards.open_board(bundled_board("opendacs"), port, limits={})


def test_a_file_is_not_written_to(tmp_path):
    (notes := tmp_path / "notes.txt").write_text("keep")
    with pytest.raises(InstrumentError, match="cannot open"):
        boards.open_board(bundled_board("opendacs"), str(notes), limits={})
    assert notes.read_text() == "keep"


def test_a_silent_board_is_given_up_after_five_and_a_half_seconds(monkeypatch):
    clock = itertools.count(step=0.05)
    with Rig("opendacs") as rig:
        rig.server.inject("silence", count=None)
        monkeypatch.setattr(boards.link, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
        with pytest.raises(InstrumentError, match=r"'\*IDN\?': no reply.*baud rate \(115200\)"):
            rig.open(timeout_s=None)
    assert 5.5 < next(clock) < 6


@pytest.mark.parametrize(
    ("actual", "assumed", "cause"),
    [
        ("opendacs", "stahl", "answered 'NOP"),
        ("hwctl-ltc2668", "hwctl-dac81416", "a sketch for the LTC2668"),
    ],
)
def test_the_wrong_board(actual, assumed, cause):
    with Rig(actual) as rig, Rig(assumed) as other, pytest.raises(InstrumentError, match=cause):
        other.open(port=rig.port, timeout_s=0.1)
    assert rig.history == []


def interrupt_at(count):
    lines, folder = itertools.count(), Path(boards.__file__).parent

    def trace(frame, event, argument):
        if event == "line" and next(lines) == count:
            raise KeyboardInterrupt
        return trace if Path(frame.f_code.co_filename).parent == folder else None

    return trace


@pytest.mark.parametrize("kind", ["own-ok", "basel-lnhr", "qdac-ii", "opendacs/fork", "hwctl-ltc2668"])
def test_parking_works_after_ctrl_c_at_any_line(kind):
    parked, tracer = {1: 0, 2: 0}, sys.gettrace()
    with Rig(kind) as rig:
        board = rig.open()
        for count in itertools.count():
            board.write(rig.codes(parked))
            assert rig.holds(parked)
            sys.settrace(interrupt_at(count))
            try:
                board.write(rig.codes({1: 1, 2: 2}))
                break
            except KeyboardInterrupt:
                pass
            finally:
                sys.settrace(tracer)
        assert count > 50
