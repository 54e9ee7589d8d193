"""Type aliases shared by every package."""

from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Integers = NDArray[np.int64]
Flags = NDArray[np.bool_]

Objective = Literal["realized", "gain", "pattern"]
Method = Literal["refined", "closed-form"]
Rounding = Literal["weight", "reactance"]
Polarization = Literal["theta", "phi", "x", "y", "lhcp", "rhcp"]

Progress = Callable[[str, int, int], None]
"""Told the name of a long job, how many of its steps are done, and how many there are."""


def no_progress(job: str, done: int, total: int) -> None:
    """The `Progress` of a caller who is not watching."""
