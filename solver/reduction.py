"""Smaller or better-behaved problems that stand in for the one asked."""

import numpy as np

from solver.loads import Loads
from solver.multiport import Array
from solver.types import Complex, Real


def without_fixed(array: Array, loads: Loads) -> tuple[Array, Loads, Complex]:
    """Fold the fixed elements into the matrix, exactly, so that every parasitic left has a choice.

    Returns the smaller array, its loads, and the matrix that takes channels to it: `channels @ matrix`.
    """
    fixed, unit = loads.fixed, np.eye(array.ports, dtype=complex)
    if not fixed.any():
        return array, loads, unit
    gone = np.append(np.zeros(array.actives, dtype=bool), fixed)
    ends = [table.impedance_ohm[0] for table in loads.tables if table is not None and len(table) == 1]
    z = array.z_ohm
    fold = unit[:, ~gone]
    fold[gone] = -np.linalg.solve(z[gone][:, gone] + np.diag(ends), z[gone][:, ~gone])
    number = np.cumsum(~fixed) - 1
    tables = tuple(loads.tables[element] for element in np.flatnonzero(~fixed))
    tied = tuple(tuple(number[list(group)].tolist()) for group in loads.tied if not fixed[group[0]])
    return Array(z[~gone] @ fold, array.actives), Loads(tables, tied, loads.resistance_ohm), fold


def made_passive(array: Array, least_resistance_ohm: Real) -> Array:
    """`array` itself if no currents draw power out of it and its loads, otherwise one with loss added.

    Noise in a measured matrix can leave a mode of negative resistance, which a search would drive toward
    infinite gain. The error is at least that large, so such a mode gets the same resistance, but positive.
    """
    resistance = array.z_ohm.real + np.diag(np.append(np.zeros(array.actives), least_resistance_ohm))
    values, modes = np.linalg.eigh(resistance)
    floor = 1e-12 * np.abs(array.z_ohm).max(initial=1.0)
    if values[0] > floor:
        return array
    added = np.maximum(np.abs(values), 2 * floor) - values
    return Array(array.z_ohm + (modes * added) @ modes.T, array.actives)
