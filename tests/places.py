"""Where test data lives, and what to do when something optional is not there."""

from pathlib import Path

import pytest

import hwctl

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
SHARED = ROOT.parent / "shared"
FULL_WAVE = Path(hwctl.__file__).parent / "sim" / "data"


def missing(reason):
    pytest.skip(reason, allow_module_level=True)
