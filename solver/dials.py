"""The search space: one dial for each bias line, whatever loads are on it.

A dial's phase is where its load sits on the circle that the weight 1 / (Z_kk + Z_load) runs round: 0 at
resonance, pi at an open circuit. Gain varies about evenly with it, as it does not with volts or ohms.
A setting is what a search keeps for a dial: the phase of an ideal load, or a table's rank by reactance.
Settings and phases are shaped (runs, lines), loads (runs, parasitics).
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from solver.loads import OPEN_OHM, Loads
from solver.multiport import Array
from solver.types import Complex, Integers, Real

Settings = NDArray[Any]

_COARSE = 24
"""How many settings, spread over its whole travel, a sweep tries on each dial."""
_KNOTS = 65
_WHOLE_TABLE = 64
"""A sweep tries every row of a table up to this long."""


class Dials:
    """Dials on ideal loads, which turn without end."""

    def __init__(self, array: Array, loads: Loads) -> None:
        self.groups = [list(group) for group in loads.groups]
        self.line_of = np.empty(array.parasitics, dtype=np.int64)
        for line, group in enumerate(self.groups):
            self.line_of[group] = line
        self.members = (self.line_of[:, None] == np.arange(len(self.groups))).astype(float)
        """Shaped (parasitics, lines): 1 where the element is on the line."""
        self.resistance_ohm = loads.resistance_ohm
        self.least_resistance_ohm = np.full(array.parasitics, loads.resistance_ohm)
        self.lowest, self.highest = np.full((2, len(self.groups)), [[-np.inf], [np.inf]])
        self.size: float = math.inf
        """How many settings there are in all."""
        own = array.z_parasitic.diagonal() @ self.members / self.members.sum(axis=0)
        self._resonance, self._width = -own.imag, np.maximum(own.real, 1.0)

    def from_reactances(self, reactances_ohm: Real) -> Settings:
        """The settings nearest to a reactance for each element."""
        detuning = (reactances_ohm - self._resonance[self.line_of]) / self._width[self.line_of]
        return self.nearest(np.angle(np.exp(2j * np.arctan(detuning)) @ self.members))

    def spread(self, fractions: Real) -> Settings:
        """The settings at these fractions of each dial's travel."""
        return np.asarray(np.pi * (2 * fractions - 1))

    def nearest(self, phases: Real) -> Settings:
        return phases

    def phases(self, settings: Settings) -> Real:
        return settings

    def loads(self, settings: Settings) -> Complex:
        return self.resistance_ohm + 1j * self._reactances(settings)[:, self.line_of]

    def curve(self, phases: Real) -> tuple[Complex, Complex]:
        """The loads at any phases within the dials' travel, and their derivatives by phase."""
        reactances = self._reactances(phases)
        slopes = (self._width + (reactances - self._resonance) ** 2 / self._width) / 2
        return self.resistance_ohm + 1j * reactances[:, self.line_of], 1j * slopes[:, self.line_of]

    def candidates(self, line: int, current: Settings) -> tuple[Settings, Complex]:
        """Settings to try, (runs, candidates), the current one first, and the loads of the line's members."""
        phases = current[:, None] + np.linspace(0, 2 * np.pi, _COARSE, endpoint=False)
        loads = self.resistance_ohm + 1j * self._reactances(phases, line)
        return phases, np.repeat(loads[..., None], len(self.groups[line]), axis=-1)

    def phase_of(self, reactances_ohm: Real, line: int) -> Real:
        return np.asarray(2 * np.arctan((reactances_ohm - self._resonance[line]) / self._width[line]))

    def _reactances(self, phases: Real, line: int | slice = slice(None)) -> Real:
        reactances = self._resonance[line] + self._width[line] * np.tan(phases / 2)
        return np.asarray(np.minimum(np.maximum(reactances, -OPEN_OHM), OPEN_OHM))


class TableDials(Dials):
    """Dials that click through the rows of tables, sorted by reactance so that neighbours act alike."""

    def __init__(self, array: Array, loads: Loads) -> None:
        super().__init__(array, loads)
        self._tables = loads.impedances_ohm()
        self.least_resistance_ohm = np.array([table.real.min() for table in self._tables])
        self._order: list[Integers] = []
        self._sorted: list[Real] = []
        shared: dict[tuple[int, ...], tuple[Integers, Real]] = {}
        for line, group in enumerate(self.groups):
            key = tuple(id(loads.tables[element]) for element in group)
            if key not in shared:
                reactances = sum(self._tables[element].imag for element in group) / np.float64(len(group))
                order = np.argsort(reactances, kind="stable")
                shared[key] = order, np.asarray(reactances)[order]
            self._order.append(shared[key][0])
            self._sorted.append(shared[key][1])
            self.lowest[line], self.highest[line] = self.phase_of(self._sorted[line][[0, -1]], line)
        self.counts = [len(order) for order in self._order]
        self.size = math.prod(self.counts)
        self._coarse = self.spread(np.linspace(0, 1, _COARSE)[:, None])
        self._step = np.maximum(self.highest - self.lowest, 1e-12) / (_KNOTS - 1)
        self._offsets = self._offsets_at_knots()

    def rows(self, settings: Settings) -> Integers:
        """Each element's row in its table."""
        rows = np.column_stack([order[rank] for order, rank in zip(self._order, settings.T, strict=True)])
        return rows[:, self.line_of]

    def from_rows(self, rows: Integers) -> Settings:
        ranks = []
        for group, order in zip(self.groups, self._order, strict=True):
            rank = np.empty_like(order)
            rank[order] = np.arange(len(order))
            ranks.append(rank[rows[:, group[0]]])
        return np.column_stack(ranks)

    def spread(self, fractions: Real) -> Settings:
        return self.nearest(self.lowest + fractions * (self.highest - self.lowest))

    def nearest(self, phases: Real) -> Settings:
        ranks = np.empty(phases.shape, dtype=np.int64)
        wanted = self._reactances(phases)
        for line, reactances in enumerate(self._sorted):
            above = np.searchsorted(reactances[1:-1], wanted[:, line]) + 1
            middle = self.phase_of(reactances[np.stack([above - 1, above])], line).mean(axis=0)
            ranks[:, line] = above - (phases[:, line] < middle)
        return ranks

    def phases(self, settings: Settings) -> Real:
        lines = enumerate(self._sorted)
        return np.column_stack([self.phase_of(values[settings[:, line]], line) for line, values in lines])

    def loads(self, settings: Settings) -> Complex:
        rows = self.rows(settings).T
        return np.column_stack([table[row] for table, row in zip(self._tables, rows, strict=True)])

    def curve(self, phases: Real) -> tuple[Complex, Complex]:
        """A curve through the rows: an ideal load, plus what the table adds to that, interpolated."""
        loads, slopes = super().curve(phases)
        along = ((phases - self.lowest) / self._step)[:, self.line_of]
        knot, element = np.clip(along.astype(np.int64), 0, _KNOTS - 2), np.arange(len(self.line_of))
        offset = self._offsets[knot, element]
        rise = self._offsets[knot + 1, element] - offset
        return loads + offset + rise * (along - knot), slopes + rise / self._step[self.line_of]

    def candidates(self, line: int, current: Settings) -> tuple[Settings, Complex]:
        """A long table offers a coarse grid, and rows at doubling distances from the current one."""
        count = self.counts[line]
        if count <= _WHOLE_TABLE:
            ranks = (current[:, None] + np.arange(count)) % count
        else:
            strides = 2 ** np.arange((count // _COARSE).bit_length() + 1)
            near = np.clip(current[:, None] + np.concatenate([[0], strides, -strides]), 0, count - 1)
            ranks = np.hstack([near, np.broadcast_to(self._coarse[:, line], (len(current), _COARSE))])
        rows = self._order[line][ranks]
        return ranks, np.stack([self._tables[element][rows] for element in self.groups[line]], axis=-1)

    def _offsets_at_knots(self) -> Complex:
        """Each table less the ideal load of the same phase, at even phases, shaped (knots, parasitics)."""
        knots = self.lowest + np.arange(_KNOTS)[:, None] * self._step
        ranks = self.nearest(knots)
        phases = self.phases(ranks)
        offsets = self.loads(ranks) - super().loads(phases)
        lines = enumerate(self.line_of)
        return np.column_stack([np.interp(knots[:, at], phases[:, at], offsets[:, k]) for k, at in lines])


def dials_for(array: Array, loads: Loads) -> Dials:
    """The dials of loads of which none is fixed."""
    return Dials(array, loads) if loads.any_ideal else TableDials(array, loads)
