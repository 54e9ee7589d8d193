"""Making a diode's profile from a SPICE model, a C-V table or a folder of sweeps."""

from hwctl.diode_import.importing import ImportedDiode, import_diode

__all__ = ["ImportedDiode", "import_diode"]
