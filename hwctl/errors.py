"""What can go wrong besides bad input, which is `solver.errors.InputError`."""


class InstrumentError(Exception):
    """An instrument is absent, silent, lost or refusing. The command line exits 3."""


class QualityError(Exception):
    """A check or a calibration missed its quality mark. The command line exits 4."""
