import numpy as np
import pytest

from hwctl import Bench
from tests.benches import RING, TRUE_RING, board, run, run_json, write


def test_each_design_reaches_what_its_own_bench_file_solves_to(tmp_path):
    words = [
        "--angles",
        "-30:30:30",
        "--diodes",
        "SMV1231,SMV1413",
        "--series-inductances",
        "0,2nH",
        "--spacings",
        "0.2,0.3",
    ]
    designs = run_json("design", *words, bench=write(tmp_path, RING))["designs"]
    assert len(designs) == 8
    assert [each["mean_gain_db"] for each in designs] == sorted(
        (each["mean_gain_db"] for each in designs), reverse=True
    )
    for each in designs[::3]:
        load = f'[load]\ndiode = "{each["diode"]}"\nseries_inductance = {each["series_inductance_h"]}'
        built = Bench.open(write(tmp_path, RING.replace("0.25", str(each["spacing"])) + load, "built.toml"))
        gains = [beam.gain_db for beam in built.solve_many([-30, 0, 30])]
        assert (each["mean_gain_db"], each["worst_gain_db"]) == pytest.approx(
            (np.mean(gains), min(gains)), abs=0.02
        )


def test_a_coarse_dac_costs_gain(tmp_path):
    bench = Bench.open(write(tmp_path, RING))
    coarse, fine = (
        bench.design([10], diodes=["SMV1231"], series_inductances_h=[0], dac_bits=bits)[0] for bits in (1, 16)
    )
    assert coarse.dac_cost_db == pytest.approx(fine.mean_gain_db - coarse.mean_gain_db, abs=1e-6)
    assert coarse.dac_cost_db > 0.3


@pytest.mark.parametrize(
    ("text", "words", "named"),
    [
        (TRUE_RING, ["--spacings", 0.2], "only in a ring or a grid"),
        (RING, ["--series-inductances", 2], "needs its unit"),
        (RING, ["--angles", "0:10:-1"], "START:STOP:STEP"),
    ],
)
def test_a_wrong_request_exits_2(tmp_path, text, words, named):
    assert named in run("design", *words, bench=write(tmp_path, text), code=2).stderr


def test_a_board_that_cannot_reach_the_best_design_is_named_and_can_be_allowed_for(tmp_path, caplog):
    bench = Bench.open(write(tmp_path, RING + '[load]\ndiode = "SMV1405"\n' + board(gain=1)))
    bench.design([0], diodes=["SMV1405"], series_inductances_h=[0])
    assert "boards reach 10 V" in caplog.text
    (capped,) = bench.design([0], diodes=["SMV1405"], series_inductances_h=[0], max_volts=10)
    assert capped.mean_gain_db == pytest.approx(bench.solve(0).gain_db, abs=0.01)


def test_the_benchs_own_limit_holds_for_its_own_diode(tmp_path):
    bench = Bench.open(write(tmp_path, RING + '[load]\ndiode = "SMV1405"\nmax_volts = 5'))
    designs = bench.design([0], diodes=["SMV1405", "SMV1231"], series_inductances_h=[0])
    assert {each.diode: each.max_volts for each in designs} == {"SMV1405": 5, "SMV1231": 14.25}
