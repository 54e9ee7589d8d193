"""A simulated NanoVNA-H 4, after the shell of the NanoVNA-D firmware."""

import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from hwctl.sim.analysers.setup import Setup

_PROMPT = "ch> "
_LINE_LENGTH = 63
_MOST_POINTS = 401


@dataclass
class _Panel:
    start_hz: int
    stop_hz: int
    points: int = 101
    bandwidth_code: int = 3
    drive: int = 255
    running: bool = True


class NanoVna:
    """A `Device` that echoes each line, answers it, and ends with a prompt."""

    band_hz = (10e3, 2.7e9)
    most_ports = 2

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.panel = self._preset()
        self._input = b""
        self.commands: dict[str, Callable[[list[int]], list[str]]] = {
            "info": lambda numbers: ["Board: NanoVNA-H 4", "Platform: simulated"],
            "version": lambda numbers: ["1.2.52"],
            "cal": lambda numbers: ["" if setup.correction == "off" else "load thru Es Er Et cal'ed "],
            "pause": lambda numbers: self._set_running(False),
            "resume": lambda numbers: self._set_running(True),
            "bandwidth": self._bandwidth,
            "power": self._power,
            "sweep": self._sweep,
            "scan": self._scan,
        }

    def state(self) -> dict[str, Any]:
        """A copy of every setting, to compare with another."""
        return asdict(self.panel)

    def connect(self) -> bytes:
        self._input = b""
        return b""

    def reset(self) -> bytes:
        self.panel = self._preset()
        return self.connect() + f"\r\nNanoVNA Shell\r\n{_PROMPT}".encode()

    def receive(self, data: bytes) -> list[bytes]:
        *lines, self._input = (self._input + data).split(b"\r")
        typed = ("".join(chr(byte) for byte in line if 32 <= byte < 127)[:_LINE_LENGTH] for line in lines)
        return ["\r\n".join([line, *self._run(line), _PROMPT]).encode("ascii", "replace") for line in typed]

    def _preset(self) -> _Panel:
        low, high = self.setup.band_hz
        return _Panel(int(np.ceil(low)), int(high))

    def _run(self, line: str) -> list[str]:
        if not line.strip():
            return []
        word, *arguments = line.split()
        if word not in self.commands:
            return [f"{word}?"]
        if len(arguments) > 4:
            return ["too many arguments, max 4"]
        if not all(argument.isdecimal() for argument in arguments):
            return [f"usage: {word}"]
        return self.commands[word]([int(argument) for argument in arguments])

    def _set_running(self, running: bool) -> list[str]:
        self.panel.running = running
        return []

    def _bandwidth(self, numbers: list[int]) -> list[str]:
        if numbers:
            self.panel.bandwidth_code = numbers[0] % 512
        return [f"bandwidth {self.panel.bandwidth_code} ({4000 // (self.panel.bandwidth_code + 1)}Hz)"]

    def _power(self, numbers: list[int]) -> list[str]:
        if not numbers:
            return [f"power: {self.panel.drive}"]
        self.panel.drive = numbers[0] if numbers[0] <= 3 else 255
        return []

    def _sweep(self, numbers: list[int]) -> list[str]:
        panel, limits = self.panel, self._preset()
        if not numbers:
            return [f"{panel.start_hz} {panel.stop_hz} {panel.points}"]
        ends = [min(max(number, limits.start_hz), limits.stop_hz) for number in numbers[:2]]
        panel.stop_hz = ends[1] if len(ends) > 1 else max(panel.stop_hz, ends[0])
        panel.start_hz = min(ends[0], panel.stop_hz)
        if len(numbers) > 2:
            panel.points = min(max(numbers[2], 21), _MOST_POINTS)
        return []

    def _scan(self, numbers: list[int]) -> list[str]:
        if len(numbers) < 2:
            return ["usage: scan {start(Hz)} {stop(Hz)} [points] [outmask]"]
        start, stop, points, mask = numbers + [self.panel.points, 0][len(numbers) - 2 :]
        if not 0 < start <= stop < 2**32:
            return ["frequency range is invalid"]
        if not 1 < points <= _MOST_POINTS:
            return [f"sweep points exceeds range {_MOST_POINTS}"]
        self.panel.points, self.panel.running = points, False
        frequencies_hz = np.floor(np.linspace(start, stop, points) + 0.5)
        try:
            s = self.setup.take(frequencies_hz)
        except ValueError as error:
            return [" ".join(str(error).split())]
        if self.setup.sweep_s:
            time.sleep(self.setup.sweep_s)
        columns = [[f"{frequency:.0f} " for frequency in frequencies_hz]] if mask & 1 else []
        for receiver in (0, 1):
            if mask & (2 << receiver):
                values = s[:, receiver, 0] if receiver < self.setup.ports else np.zeros(points, complex)
                columns.append([f"{value.real:.9f} {value.imag:.9f} " for value in values])
        return ["".join(row) for row in zip(*columns, strict=True)]
