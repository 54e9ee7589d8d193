"""Measurements in, model out. `hwctl.Bench` does this with instruments and files; here it is arrays alone."""

from calibration.fit import Fit, fit_array
from calibration.model import FittedArray
from calibration.settings import choose_settings

__all__ = ["Fit", "FittedArray", "choose_settings", "fit_array"]
