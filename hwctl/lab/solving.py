"""From a bench's model and a user's options to beams, through the solver."""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hwctl.beam import Beam
from hwctl.lab.aim import Aim, SolveOptions, aim_of
from hwctl.lab.model import Model
from solver.errors import InputError
from solver.problem import Demands, Problem, Solution
from solver.solve import solve
from solver.types import Objective, Progress
from solver.units import to_db

log = logging.getLogger(__name__)

_SLACK_DB = 1e-6


def solve_beams(
    model: Model, angle_deg: ArrayLike | None, options: SolveOptions, progress: Progress
) -> list[Beam]:
    """A beam for each target."""
    aim = aim_of(model, angle_deg, options)
    objective = options.get("objective") or "realized"
    demands = _demands(model, aim, options)
    solution = solve(
        Problem(*aim.view(model), model.loads),
        method=options.get("method") or "refined",
        objective=objective,
        starts=options.get("starts"),
        seed=options.get("seed") or 0,
        bound=bool(options.get("bound")),
        rounding=options.get("rounding") or "weight",
        demands=demands,
        progress=progress,
    )
    scale = gain_scale(model, objective) if aim.is_direction else 1.0
    beams = [
        Beam(**label, objective=objective, **_fields(model, solution, index, scale, demands, options))
        for index, label in enumerate(aim.labels())
    ]
    for beam in [beam for beam in beams if beam.unmet][:5]:
        log.warning("%s: %s This is the nearest setting found.", beam.label, " ".join(beam.unmet))
    if options.get("bound") and any(beam.bound_db is None for beam in beams):
        log.info("No finite bound exists for the %s objective on these loads.", objective)
    return beams


def gain_scale(model: Model, objective: Objective) -> float:
    """What turns the objective toward a direction into gain over isotropic."""
    return 1.0 if objective == "pattern" else model.directions().gain_scale


def _demands(model: Model, aim: Aim, options: SolveOptions) -> Demands | None:
    nulls_deg, band_hz = options.get("nulls_deg"), options.get("band_hz")
    depth, return_loss = options.get("null_depth_db"), options.get("return_loss_db")
    for name, value in (("null depth", depth), ("return loss", return_loss)):
        if value is not None and not 0 < value <= 200:
            raise InputError(f"the {name} is a positive number of dB, such as 15, not {value:g}")
    nulls = None
    if nulls_deg is not None and len(nulls_deg):
        if aim.phis_deg is not None and len(aim.phis_deg) > 1:
            raise InputError("nulls are values of theta, so they need a single phi")
        nulls = aim.channels(model, nulls_deg)
        if not aim.is_direction and aim.given is None:
            nulls = model.through_cables(nulls)
    elif depth is not None:
        raise InputError("a null depth needs at least one null")
    if nulls is None and band_hz is None and return_loss is None:
        return None
    band = () if band_hz is None else tuple(Problem(*aim.view(at), at.loads) for at in model.across(*band_hz))
    return Demands(nulls, depth or Demands.null_depth_db, band, return_loss)


def _fields(
    model: Model, solution: Solution, index: int, scale: float, demands: Demands | None, options: SolveOptions
) -> dict[str, Any]:
    def row(values: Any, convert: Callable[[Any], Any]) -> Any:
        return None if values is None else convert(values[index])

    fields = {
        "gain_db": float(to_db(scale * solution.value[index])),
        "bound_db": row(
            solution.bound, lambda bound: float(to_db(scale * bound)) if np.isfinite(bound) else None
        ),
        "proven_optimal": row(solution.proven_optimal, bool),
        "reactances_ohm": solution.loads_ohm[index].imag,
        "resistances_ohm": solution.loads_ohm[index].real,
        "weights": solution.weights[index],
        "input_impedance_ohm": solution.input_impedance_ohm[index],
        "return_loss_db": float(solution.return_loss_db[index]),
        "out_of_reach": row(solution.out_of_reach, lambda flags: tuple((np.flatnonzero(flags) + 1).tolist())),
        "rounding_cost_db": row(solution.rounding_cost_db, float),
        "null_depths_db": row(solution.null_depth_db, np.asarray),
        "band_gains_db": row(solution.band_values, lambda values: to_db(scale * values)),
    }
    if solution.rows is not None and model.diodes is not None:
        fields["volts"], fields["codes"] = model.setting(solution.rows[index])
    if demands is not None and not solution.demands_met[index]:
        fields["unmet"] = _unmet(fields, demands, options)
    return fields


def _unmet(fields: dict[str, Any], demands: Demands, options: SolveOptions) -> tuple[str, ...]:
    sentences = []
    if demands.nulls is not None:
        for angle, depth in zip(
            np.ravel(np.asarray(options["nulls_deg"])), fields["null_depths_db"], strict=True
        ):
            if depth < demands.null_depth_db - _SLACK_DB:
                sentences.append(
                    f"The null at {angle:g} degrees cannot be met: "
                    f"it is {depth:.1f} dB below the beam, not {demands.null_depth_db:g}."
                )
    if demands.return_loss_db is not None and fields["return_loss_db"] < demands.return_loss_db - _SLACK_DB:
        reached = f"it is {fields['return_loss_db']:.1f} dB, not {demands.return_loss_db:g}"
        sentences.append(f"The return loss cannot be met: {reached}.")
    return tuple(sentences)
