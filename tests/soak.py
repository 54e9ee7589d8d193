"""Set-and-sweep steps with random faults on every wire: a few in the tests, and many in a benchmark."""

import logging
import random
import time
from collections import Counter

import numpy as np

from hwctl import Bench, InstrumentError
from hwctl.files.touchstone import read_measurement
from hwctl.sim import Deviations
from hwctl.sim.server import FAULTS
from tests.benches import DIODE, RING, VNA, board, simulate

BOARDS = [
    {"profile": "opendacs"},
    {"profile": "qdac-ii"},
    {"profile": "stahl", "range_volts": 10},
    {"profile": "basel-lnhr"},
    {"profile": "hwctl-dac81416", "gain": 1},
    {"profile": "hwctl-ltc2668"},
]
TIMEOUT_S = 0.1


def soak(folder, first_board, analyser, steps, fault_rate, seed):
    """Returns counts of what happened. Those under "wrong", "lost" and "unsafe" must be 0."""
    boards = [
        board((1, 2, 3), number, timeout=TIMEOUT_S, **BOARDS[(first_board + number) % len(BOARDS)])
        for number in (0, 1)
    ]
    text = RING + DIODE + "".join(boards) + VNA + f"timeout = {TIMEOUT_S}\n"
    chance, counts, accepted = random.Random(seed), Counter(wrong=0, lost=0, unsafe=0), []
    logging.disable(logging.WARNING)
    with (
        simulate(folder, text, deviations=Deviations.none(), analyser=analyser) as sim,
        Bench.open(sim.bench_path) as bench,
    ):
        beams, wires = bench.solve_many(np.arange(0, 360, 15)), [*sim.boards, sim.vna]
        truths = [(bench.set(beam.volts), sim.true_s()[1, 0])[1] for beam in beams]
        for _ in range(steps):
            if chance.random() < fault_rate:
                wire, fault = chance.choice(wires), chance.choice(FAULTS)
                wire.late_s = chance.uniform(0.5, 3) * TIMEOUT_S
                wire.inject(fault, after=chance.randrange(4), count=chance.choice([1, 1, 2]))
                counts["faults"] += 1
            pick, began = chance.randrange(len(beams)), time.monotonic()
            try:
                (played,) = bench.play([beams[pick]])
            except InstrumentError as error:
                counts["refused"] += 1
                if "correction" in str(error):  # a preset analyser is refused until the bench is opened again
                    bench.close()
            else:
                accepted.append(truths[pick])
                counts["wrong"] += abs(played.measured_db - 20 * np.log10(abs(truths[pick]))) > 0.01
            counts["longest step (ms)"] = max(
                counts["longest step (ms)"], round(1e3 * (time.monotonic() - began))
            )
        counts["unsafe"] = int(sim.extreme_volts[0] < -1e-6 or sim.extreme_volts[1] > 14.25 + 1e-6)
    logging.disable(logging.NOTSET)
    files = sorted(sim.bench_path.parent.glob("bench.runs/*/*.s2p"), key=lambda path: int(path.stem[6:]))
    kept = [read_measurement(path).s[0, 1, 0] for path in files]
    counts["accepted"] = len(accepted)
    counts["lost"] = len(accepted) - sum(
        abs(one - other) < 1e-5 for one, other in zip(kept, accepted, strict=False)
    )
    return counts
