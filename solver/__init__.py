"""Maths on parasitic arrays: no files, ports, printing or plots. `solve` is the entry point."""

from solver.channels import multipath_channels
from solver.closed_form import active_currents, closed_form_reactances
from solver.dipoles import dipole_array, grid_positions, ring_positions
from solver.loads import Loads, LoadTable
from solver.multiport import (
    Array,
    effective_channel,
    far_field,
    induced_currents,
    input_impedance,
    objective_value,
)
from solver.problem import Demands, Problem, Solution
from solver.quantizer import quantize
from solver.radiation import PlanePatterns, SpherePatterns, SteeringVectors
from solver.solving import solve

__all__ = [
    "Array",
    "Demands",
    "LoadTable",
    "Loads",
    "PlanePatterns",
    "Problem",
    "Solution",
    "SpherePatterns",
    "SteeringVectors",
    "active_currents",
    "closed_form_reactances",
    "dipole_array",
    "effective_channel",
    "far_field",
    "grid_positions",
    "induced_currents",
    "input_impedance",
    "multipath_channels",
    "objective_value",
    "quantize",
    "ring_positions",
    "solve",
]
