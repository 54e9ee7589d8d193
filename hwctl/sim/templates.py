"""The bench files of the two simulated arrays."""

from pathlib import Path
from typing import Literal

from hwctl.files.atomic import write_atomic
from solver.errors import InputError

SimulatedArray = Literal["ring", "grid"]

_RING = """\
frequency = "2.45 GHz"

[array]
geometry = "ring"          # one fed dipole in the middle
parasitics = 6
radius = 0.25              # wavelengths
"""
_GRID = """\
frequency = "2.45 GHz"

[array]
geometry = "grid"
actives = 6
parasitics_per_active = 2
dx = 0.4                   # wavelengths
dy = 0.5
"""
_LOAD = """
[load]
diode = "SMV1231"          # `hwctl profile list` shows the others
"""
_BOARD = """
[[board]]
profile = "opendacs"
port = "socket://127.0.0.1:{port}"  # a real board: "/dev/ttyACM0", "COM5" or its USB serial number
channels = [0, 1, 2, 3, 4, 5]
gain = 1.5                 # diode volts = gain * DAC volts + offset
settling_time = "10 ms"
"""
_VNA = """
[vna]
resource = "TCPIP0::127.0.0.1::{port}::SOCKET"
ports = [{ports}]
power = "-10 dBm"

[probe]
angle = 30
"""
_FIRST_PORT = 15_025


def bench_text(array: SimulatedArray) -> str:
    """A bench file whose instruments are on loopback addresses."""
    if array not in ("ring", "grid"):
        raise InputError(f"no simulated array {array!r}: use ring or grid")
    geometry, feeds, boards = (_RING, 1, 1) if array == "ring" else (_GRID, 6, 2)
    ports = ", ".join([*(f'"active{number + 1}"' for number in range(feeds)), '"probe"'])
    wired = "".join(_BOARD.format(port=_FIRST_PORT + 1 + board) for board in range(boards))
    return f"format_version = 1\n{geometry}{_LOAD}{wired}{_VNA.format(port=_FIRST_PORT, ports=ports)}"


def write_bench(folder: str | Path, array: SimulatedArray = "ring") -> Path:
    """Write `bench.toml` for a simulated array into `folder`, and return its path. Never overwrites."""
    path = Path(folder) / "bench.toml"
    if path.exists():
        raise InputError(f"{path} exists already: choose another folder")
    write_atomic(path, bench_text(array))
    return path
