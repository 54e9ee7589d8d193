"""A simulated bench behind real wire protocols, for trying hwctl and for testing your own scripts."""

from hwctl.sim.bench import SimulatedBench
from hwctl.sim.deviations import Deviations
from hwctl.sim.templates import write_bench

__all__ = ["Deviations", "SimulatedBench", "write_bench"]
