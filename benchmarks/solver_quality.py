"""How far the refined solver lies above the closed form and under the bound."""

from functools import partial

from harness import one_blas_thread, print_table, timed, verdict
from solver_cases import grid_problem

from solver.solving import solve
from solver.units import to_db

CHANNELS = 1000


def main() -> None:
    one_blas_thread()
    rows, met = [], False
    for shape in (6, 2), (1, 4), (4, 4), (4, 6), (16, 2):
        run = partial(solve, grid_problem(*shape, CHANNELS), objective="gain")
        closed = to_db(run(method="closed-form").value).mean()
        single = to_db(run(starts=1).value).mean()
        seconds, solution = timed(partial(run, bound=True))
        refined, bound = to_db(solution.value).mean(), to_db(solution.bound).mean()
        met |= shape == (6, 2) and refined - closed >= 1.35 and bound - refined <= 0.03
        figures = [f"{figure:.3f}" for figure in (single - closed, refined - closed, bound - refined)]
        proven = f"{solution.proven_optimal.mean():.0%}"
        rows.append(["{}x{}".format(*shape), *figures, proven, f"{1e3 * seconds / CHANNELS:.1f}"])
    header = ["Array", "1 start, dB over closed form", "Default, dB over", "dB under bound", "Proven", "ms"]
    print_table(
        f"Mean of {CHANNELS} four-path channels, gain objective, ideal loads, with the bound", header, rows
    )
    print(f"\nTarget on 6x2: 1.35 dB over the closed form and within 0.03 dB of the bound: {verdict(met)}")


if __name__ == "__main__":
    main()
