"""Arrays of parallel half-wave dipoles standing on a plane, by the induced-EMF formulas.

Positions are (x, y) in wavelengths, actives first. Angles run from +y toward +x.
"""

import numpy as np
from scipy.special import sici

from solver.errors import InputError
from solver.multiport import Array
from solver.types import Real
from solver.units import FREE_SPACE_OHM

WIRE_RADIUS = 1 / 500
"""In wavelengths. Two dipoles closer than twice this would touch."""


def ring_positions(parasitics: int, radius: float) -> Real:
    """One active in the middle; the first parasitic at 0 degrees, the rest by rising angle."""
    angles = 2 * np.pi * np.arange(parasitics) / parasitics
    return np.vstack([[0.0, 0.0], radius * np.column_stack([np.sin(angles), np.cos(angles)])])


def grid_positions(actives: int, parasitics_per_active: int, dx: float, dy: float) -> Real:
    """Row j at y = -j dy, its active at x = 0 and its parasitics by rising x, the odd one on the + side."""
    left = parasitics_per_active // 2
    columns = [column for column in range(-left, parasitics_per_active - left + 1) if column]
    fed = [(0.0, -row * dy) for row in range(actives)]
    return np.array(fed + [(column * dx, -row * dy) for row in range(actives) for column in columns])


def dipole_array(positions: Real, actives: int, loss_ohm: float = 0.0) -> Array:
    """The array of dipoles at `positions`, each with an ohmic resistance of `loss_ohm`."""
    points = np.asarray(positions, dtype=float)
    distance = np.linalg.norm(points[:, None] - points[None], axis=-1)
    np.fill_diagonal(distance, 1.0)
    if distance.min() < 2 * WIRE_RADIUS:
        first, second = np.unravel_index(distance.argmin(), distance.shape)
        raise InputError(f"the dipoles of ports {first + 1} and {second + 1} touch: move them apart")
    slant = np.hypot(distance, 0.5)
    sine, cosine = sici(2 * np.pi * np.stack([distance, slant + 0.5, slant - 0.5]))
    integral = cosine - 1j * sine
    z = 2 * integral[0] - integral[1] - integral[2]
    self_sine, self_cosine = sici(2 * np.pi)
    np.fill_diagonal(z, np.euler_gamma + np.log(2 * np.pi) - self_cosine + 1j * self_sine)
    return Array(FREE_SPACE_OHM / (4 * np.pi) * z + loss_ohm * np.eye(len(z)), actives)
