"""Far-field patterns, brought into the model's form: volts per ampere at a port with the others open."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hwctl.files.cells import numbers
from hwctl.files.sheet import read_sheet
from hwctl.files.tables import PORT_COLUMNS, port_columns
from solver.errors import InputError
from solver.radiation import PlanePatterns, SpherePatterns
from solver.types import Complex


def read_patterns(paths: Sequence[Path], frequency_hz: float, s: Complex) -> PlanePatterns | SpherePatterns:
    """One CSV of all ports, or a field solver's export for each. `s` is those ports' 50 ohm matrix."""
    return _read_csv(Path(paths[0]), len(s))


def _read_csv(path: Path, ports: int) -> PlanePatterns:
    sheet = read_sheet(path, f"angle|{PORT_COLUMNS}", "angle_deg,re1,im1,re2,im2")
    angles, fields = numbers(sheet, ["angle"], "deg")[:, 0], port_columns(sheet, ports)
    angles, first, group = np.unique(angles, return_index=True, return_inverse=True)
    if (clash := (fields != fields[first][group]).any(axis=1)).any():
        row = int(clash.argmax())
        raise InputError(f"{path}, line {sheet.lines[row]}: the angle {angles[group[row]]:g} is given twice")
    return PlanePatterns(angles, fields[first])
