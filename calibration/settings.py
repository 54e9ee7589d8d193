"""Which bias settings to measure, and how many."""

import numpy as np

from solver.errors import InputError
from solver.loads import Loads, LoadTable
from solver.networks import reflection
from solver.types import Complex, Integers, Real

VOLTS_SHARE = 0.4
"""Steps even in reflection alone leave the top third of a varactor's bias almost unmeasured."""


def fewest_settings(parasitics: int) -> int:
    """The fewest distinct settings that can be fitted, with some kept back for the score."""
    return max(12, 2 * parasitics + 8)


def default_settings(parasitics: int) -> int:
    """Enough settings for a fit that is limited by noise."""
    return max(100, 6 * parasitics)


def choose_settings(loads: Loads, count: int, seed: int = 0) -> Integers:
    """Table rows shaped (count, parasitics), in random order.

    Each bias line steps from one end of its table to the other, evenly by the measure of `spread`.
    """
    if count < 1:
        raise InputError(f"the number of settings must be at least 1, not {count}")
    tables = load_tables(loads)
    rng = np.random.default_rng(seed)
    rows = np.zeros((count, len(tables)), dtype=np.int64)
    for group in loads.groups:
        table = tables[group[0]]
        travelled = spread(table.volts, table.impedance_ohm)
        rows[:, group] = rng.permutation(nearest_rows(travelled, np.linspace(0, 1, count)))[:, None]
    return rows


def load_tables(loads: Loads) -> list[LoadTable]:
    """Every element's table. Ideal loads have none, and cannot be set."""
    tables = [table for table in loads.tables if table is not None]
    if len(tables) != len(loads.tables):
        raise InputError("ideal loads have no bias to set: name a diode under [load]")
    return tables


def spread(volts: Real, impedance_ohm: Complex, volts_share: float = VOLTS_SHARE) -> Real:
    """How far along a table each row lies, from 0 to 1: by the path of its reflection, and partly by its volts."""
    by_path, by_volts = (np.abs(np.diff(values)) + 1e-15 for values in (reflection(impedance_ohm), volts))
    steps = (1 - volts_share) * by_path / by_path.sum() + volts_share * by_volts / by_volts.sum()
    return np.append(0.0, np.cumsum(steps))


def nearest_rows(travelled: Real, fractions: Real) -> Integers:
    """The rows of a `spread` that lie nearest to `fractions`."""
    return np.rint(np.interp(fractions, travelled, np.arange(len(travelled)))).astype(np.int64)
