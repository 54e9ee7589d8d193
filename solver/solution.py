"""From chosen loads to everything that a `Solution` says about them."""

import numpy as np

from solver.errors import InputError
from solver.multiport import Array, best_drive, feed_view
from solver.problem import Solution
from solver.types import Complex, Objective, Real
from solver.units import REFERENCE_OHM, to_db


def best_beam(array: Array, loads_ohm: Complex, channels: Complex, objective: Objective) -> Solution:
    """What these loads give with the best feed weights. Both are shaped (channels, ...)."""
    z_in, effective = feed_view(array, loads_ohm, channels)
    value, currents = best_drive(z_in, effective, objective)
    check_passive(value)
    currents[~currents.any(axis=-1)] = 1
    volts = (z_in @ currents[..., None])[..., 0]
    incident, reflected = volts + REFERENCE_OHM * currents, volts - REFERENCE_OHM * currents
    match = np.vecdot(reflected, reflected).real / np.vecdot(incident, incident).real
    met = np.ones(len(value), dtype=bool)
    return Solution(loads_ohm, None, value, unit_weights(incident), z_in, -to_db(match), met)


def unit_weights(waves: Complex) -> Complex:
    """Scaled to unit norm, and turned so that the first feed's phase is zero."""
    return np.asarray(
        waves * np.exp(-1j * np.angle(waves[..., :1])) / np.linalg.norm(waves, axis=-1)[..., None]
    )


def check_passive(value: Real) -> None:
    """Refuse a gain per watt accepted where the feeds accept none."""
    if not (np.isfinite(value) & (value >= 0)).all():
        raise InputError(
            "the array's matrix is not passive, so gain per watt accepted has no meaning: "
            "use the realized objective, or measure the matrix again"
        )
