"""Solve, bias, measure and calibrate a varactor-tuned parasitic antenna array. Start with `Bench.open`."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hwctl.beam import Beam as Beam
    from hwctl.bench import Bench as Bench

# Names are imported when first used, so that `hwctl --help` does not wait for NumPy.
_HOMES = {
    "Beam": "hwctl.beam",
    "Bench": "hwctl.bench",
    "Calibration": "hwctl.files.calibrations",
    "Codebook": "hwctl.files.codebooks",
    "InputError": "solver.errors",
    "InstrumentError": "hwctl.errors",
    "QualityError": "hwctl.errors",
    "diagnose": "hwctl.procedures.doctor",
    "run_demo": "hwctl.demo",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'hwctl' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
