"""The drivers on pseudo-terminals, through pyserial's real serial-port code."""

import contextlib
import os
import select
import threading

import pytest

from hwctl.errors import InstrumentError
from tests.hwctl.drivers.boards.rigs import Rig

termios = pytest.importorskip("termios", reason="needs pseudo-terminals")


@contextlib.contextmanager
def terminal(device):
    """The name of a pseudo-terminal with `device` at its far end, and a function that pulls the plug."""
    far, near = os.openpty()
    stop = threading.Event()

    def serve():
        while not stop.is_set():
            if select.select([far], [], [], 0.01)[0]:
                os.write(far, b"".join(device.receive(os.read(far, 4096))))
        os.close(far)

    def unplug():
        stop.set()
        thread.join()

    (thread := threading.Thread(target=serve)).start()
    try:
        yield os.ttyname(near), near, unplug
    finally:
        unplug()
        os.close(near)


@pytest.mark.parametrize(
    ("kind", "baud", "speed"),
    [
        ("opendacs", None, "B115200"),
        ("stahl", None, "B115200"),
        ("stahl/echo", 9600, "B9600"),
        ("basel-lnhr", None, "B115200"),
        ("qdac-ii", None, "B921600"),
        ("hwctl-ltc2668/simavr", None, "B115200"),
    ],
)
def test_a_board_on_a_terminal(kind, baud, speed):
    if not hasattr(termios, speed):
        pytest.skip(f"this system's terminals have no {speed}")
    with Rig(kind) as rig, terminal(rig.device) as (name, near, _):
        rig.open(port=name, baud=baud).write(rig.codes({1: 2.5, 3: 1}))
        assert rig.holds({1: 2.5, 3: 1})
        input_flags, *_, output_speed, _ = termios.tcgetattr(near)
        assert output_speed == getattr(termios, speed)
        assert bool(input_flags & termios.IXON) == (kind == "basel-lnhr")


def test_pitfall_14_a_second_program_is_kept_off_the_port():
    with Rig("opendacs") as rig, terminal(rig.device) as (name, _, _):
        board = rig.open(port=name)
        with pytest.raises(InstrumentError, match="another program has it"):
            rig.open(port=name, timeout_s=0.02)
        board.write(rig.codes({1: 1}))
        board.close()
        assert rig.open(port=name).read(1) == rig.code(1)


@pytest.mark.parametrize("in_step", [True, False])
def test_pitfall_15_unplugging_gives_one_kind_of_error(in_step):
    with Rig("opendacs") as rig, terminal(rig.device) as (name, _, unplug):
        board = rig.open(port=name)
        if not in_step:
            board.link.ask("*RDY?")
        unplug()
        with pytest.raises(InstrumentError, match="link was lost"):
            board.write(rig.codes({1: 1}))
