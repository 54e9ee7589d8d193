"""Simulated network analysers, which speak their family's own protocol and share no code with the drivers."""

from collections.abc import Callable
from typing import get_args

from hwctl.sim.analysers.ena import CopperMountain, E5071c
from hwctl.sim.analysers.keysight_pna import Pna
from hwctl.sim.analysers.librevna import LibreVna
from hwctl.sim.analysers.nanovna import NanoVna
from hwctl.sim.analysers.rohde_schwarz import RohdeSchwarz
from hwctl.sim.analysers.setup import Correction, Grid, Setup
from hwctl.sim.analysers.vna import Vna
from solver.errors import InputError
from solver.types import Complex, Real

__all__ = ["FAMILIES", "simulated_analyser"]

_DEVICES: dict[str, type[Vna] | type[NanoVna]] = {
    "pna": Pna,
    "e5071c": E5071c,
    "rohde-schwarz": RohdeSchwarz,
    "copper-mountain": CopperMountain,
    "librevna": LibreVna,
    "nanovna": NanoVna,
}
FAMILIES = tuple(_DEVICES)


def simulated_analyser(
    family: str,
    measure: Callable[[Real], Complex],
    *,
    ports: int = 2,
    correction: Correction = "on",
    band_hz: tuple[float, float] | None = None,
    calibrated_sweep: Grid | None = None,
) -> Vna | NanoVna:
    """A device for `hwctl.sim.server.Server`.

    `measure` maps frequencies in Hz to S shaped (frequencies, ports, ports). It is called when a sweep is
    triggered, and a ValueError from it becomes the instrument's error. `band_hz` replaces the family's
    frequency limits and preset span. With `calibrated_sweep` (start, stop, points), correction is
    interpolated on any other grid and off beyond its ends.
    """
    if family not in _DEVICES:
        raise InputError(f"unknown analyser family {family!r}: use one of {', '.join(FAMILIES)}")
    device = _DEVICES[family]
    if not 1 <= ports <= device.most_ports:
        raise InputError(f"a simulated {family} has 1 to {device.most_ports} ports, not {ports}")
    if correction not in get_args(Correction):
        raise InputError(f"unknown correction {correction!r}: use one of {', '.join(get_args(Correction))}")
    low, high = band_hz or device.band_hz
    if not 0 < low <= high < float("inf"):
        raise InputError(f"band_hz must run upward from above 0 Hz, not from {low:g} to {high:g}")
    return device(Setup(measure, ports, (float(low), float(high)), correction, calibrated_sweep))
