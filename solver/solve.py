"""The solver's one entry point."""

from dataclasses import fields, replace

import numpy as np

from solver.closed_form import closed_form_reactances
from solver.dials import TableDials, dials_for
from solver.loads import Loads
from solver.multiport import checked_channels, objective_value
from solver.problem import Demands, Problem, Solution
from solver.quantize import out_of_reach, quantize, table_loads
from solver.reduction import made_passive, without_fixed
from solver.refine import refine
from solver.solution import best_beam
from solver.types import Method, Objective, Progress, Rounding, no_progress
from solver.units import to_db


def solve(
    problem: Problem,
    *,
    method: Method = "refined",
    objective: Objective = "realized",
    starts: int | None = None,
    seed: int = 0,
    bound: bool = False,
    rounding: Rounding = "weight",
    demands: Demands | None = None,
    progress: Progress = no_progress,
) -> Solution:
    """Choose the loads and feed weights for each channel of `problem`."""
    channels = checked_channels(problem.array, problem.channels)
    shape, channels = channels.shape[:-1], channels.reshape(-1, problem.array.ports)
    loads = problem.loads or Loads.ideal(problem.array.parasitics)
    array, free, fold = without_fixed(problem.array, loads)
    seen = channels @ fold
    reactances = closed_form_reactances(array, seen, loads.resistance_ohm)
    loads_ohm = np.array(
        [[0 if t is None else t.impedance_ohm[0] for t in loads.tables]] * len(seen), complex
    )
    rows = None if loads.any_ideal else np.zeros(loads_ohm.shape, dtype=np.int64)
    extra = {}
    if array.parasitics:
        dials = dials_for(array, free)
        tables = isinstance(dials, TableDials)
        settings = (
            dials.from_rows(quantize(array, free, reactances, rounding))
            if tables
            else dials.from_reactances(reactances)
        )
        if method == "refined":
            passive = made_passive(array, dials.least_resistance_ohm)
            for at in range(0, len(seen), 64):
                part = slice(at, at + 64)
                settings[part] = refine(
                    passive, seen[part], objective, dials, settings[part], starts or 8, seed
                )
        loads_ohm[:, ~loads.fixed] = dials.loads(settings)
        if tables:
            rows[:, ~loads.fixed] = dials.rows(settings)
    solution = replace(best_beam(problem.array, loads_ohm, channels, objective), rows=rows)
    if method != "refined" and rows is not None:
        far = np.zeros(rows.shape, bool)
        far[:, ~loads.fixed] = out_of_reach(free, reactances)
        ideal = objective_value(array, loads.resistance_ohm + 1j * reactances, seen, objective)
        solution = replace(solution, out_of_reach=far, rounding_cost_db=to_db(ideal) - to_db(solution.value))
    parts = {f.name: getattr(solution, f.name) for f in fields(solution)}
    return Solution(**{k: v if v is None else v.reshape(shape + v.shape[1:]) for k, v in parts.items()})
