"""The paper's studies, run on its array or on a bench, and written as CSV files, plots and a page."""

from hwctl.studies.running import run_study

__all__ = ["run_study"]
