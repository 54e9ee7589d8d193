"""10,000 set-and-sweep steps with random faults, over every kind of board and analyser."""

import faulthandler
import tempfile
from pathlib import Path

from harness import one_blas_thread, print_table, verdict

from hwctl.sim.analysers import FAMILIES
from tests.soak import soak

STEPS = 10_000
FAULT_RATE = 0.05
HANG_S = 600
COLUMNS = ["faults", "refused", "accepted", "unsafe", "wrong", "lost", "longest step (ms)"]

if __name__ == "__main__":
    one_blas_thread()
    rows = []
    for number, family in enumerate(FAMILIES):
        faulthandler.dump_traceback_later(HANG_S, exit=True)
        with tempfile.TemporaryDirectory() as scratch:
            counts = soak(Path(scratch), number, family, -(-STEPS // len(FAMILIES)), FAULT_RATE, seed=number)
        clean = not (counts["unsafe"] or counts["wrong"] or counts["lost"])
        rows.append([family, *(counts[column] for column in COLUMNS), verdict(clean)])
    print_table(
        f"{STEPS} steps on two boards at a time",
        ["Analyser", *COLUMNS, "Target: none unsafe, wrong or lost"],
        rows,
    )
