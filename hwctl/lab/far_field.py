"""The pattern that a model predicts for a beam."""

import numpy as np
from numpy.typing import ArrayLike

from hwctl.beam import Beam
from hwctl.lab.aim import Aim
from hwctl.lab.model import Model
from solver.multiport import far_field
from solver.radiation import PlanePatterns, SpherePatterns
from solver.types import Complex, Real
from solver.units import to_db


def pattern_db(model: Model, beam: Beam, angles_deg: ArrayLike) -> Real:
    """Realized gain in dBi along the beam's plane: the xy plane, or theta in the cut of its phi."""
    weights = beam.weights * model.feed_cables if beam.probe else beam.weights
    phis = None if beam.phi_deg is None else np.array([beam.phi_deg])
    channels = Aim(phis_deg=phis, polarization=beam.polarization).channels(model, np.ravel(angles_deg))
    gain = model.directions().gain_scale * far_field(model.array, loads_of(model, beam), weights, channels)
    return to_db(gain).reshape(np.shape(angles_deg))


def loads_of(model: Model, beam: Beam) -> Complex:
    """What this model's diodes make of the beam's volts."""
    if beam.volts is None:
        return np.asarray(beam.resistances_ohm + 1j * beam.reactances_ohm)
    return model.loads_ohm(beam.volts)


def covered_angles(model: Model, beam: Beam) -> Real:
    """Angles to draw a beam over: every degree that the model's directions reach."""
    radiation, low, high = model.directions(), -180.0, 180.0
    if isinstance(radiation, PlanePatterns) and _is_sector(radiation.angles_deg):
        low, high = radiation.angles_deg[[0, -1]]
    elif isinstance(radiation, SpherePatterns) and beam.phi_deg is not None:
        low, high = radiation.theta_deg[[0, -1]]
        low = -high if low == 0 and not _is_sector(radiation.phi_deg) else low
    elif isinstance(radiation, SpherePatterns) and _is_sector(radiation.phi_deg):
        high, low = 90 - radiation.phi_deg[[0, -1]]
    return np.linspace(low, high, int(high - low) + 1)


def _is_sector(grid_deg: Real) -> bool:
    return bool(len(grid_deg) < 3 or 360 - np.ptp(grid_deg) > 1.5 * np.diff(grid_deg).max())
