"""Writing out our own firmware as an Arduino sketch folder."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from firmware_profiles.sketch import chip_profile, sketch_text
from hwctl.files.atomic import write_atomic
from solver.errors import InputError


def write_firmware(
    chip: str,
    out: str | os.PathLike[str] | None = None,
    *,
    range_volts: float | None = None,
    max_dac_volts: float | Sequence[float] = (),
    overwrite: bool = False,
) -> Path:
    """Write the sketch for `chip` into the folder `out`, by default hwctl_CHIP, and return its path.

    `max_dac_volts` is a ceiling that the board keeps whatever it is sent: one for all channels, or one each
    from channel 0, with the rest held at 0 V. A different sketch is replaced only with `overwrite`.
    """
    profile = chip_profile(chip)
    ceilings = [max_dac_volts] if isinstance(max_dac_volts, int | float) else max_dac_volts
    text = sketch_text(profile, range_volts, ceilings)
    place = Path(profile.name.replace("-", "_") if out is None else out)
    if place.suffix.lower() == ".ino" or not re.fullmatch(r"\w[\w.-]{0,62}", place.resolve().name, re.ASCII):
        raise InputError(f"{place}: name a folder, in letters, digits and _, as the Arduino tools need")
    path = place / f"{place.resolve().name}.ino"
    if path.is_file() and not overwrite and path.read_bytes() != text.encode():
        raise InputError(f"{path} holds a different sketch: add --overwrite to replace it")
    write_atomic(path, text)
    return path
