"""What stands behind a simulated analyser of any family: the device under test and the user's calibration."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.types import Complex, Real

Correction = Literal["on", "off", "interpolated", "unknown"]
Grid = tuple[float, float, int]
"""A linear sweep: start and stop in Hz, and points."""


@dataclass
class Setup:
    """A test may change any of this while the analyser runs."""

    measure: Callable[[Real], Complex]
    ports: int
    band_hz: tuple[float, float]
    correction: Correction
    calibrated_sweep: Grid | None
    sweep_s: float = 0.0
    """How long a triggered sweep takes."""

    def take(self, frequencies_hz: Real) -> Complex:
        """S shaped (frequencies, ports, ports). Raises ValueError where the truth is not known."""
        s = np.array(self.measure(frequencies_hz), dtype=complex)
        return s.reshape(len(frequencies_hz), self.ports, self.ports)

    def correction_on(self, grid: Grid) -> Correction:
        """Interpolated on another grid than the calibrated one, and off beyond its ends."""
        if self.correction != "on" or self.calibrated_sweep in (None, grid):
            return self.correction
        start_hz, stop_hz, _ = self.calibrated_sweep or grid
        return "interpolated" if start_hz <= grid[0] and grid[1] <= stop_hz else "off"
