"""`calibrate smatrix`, `calibrate vna` and `calibrate diode`."""

import json

import numpy as np
import pytest
import skrf

from hwctl import Bench, InputError, QualityError
from hwctl.sim import Deviations
from tests.benches import DIODE, RING, VNA, board, edit, run, run_json, simulate, write
from tests.places import FULL_WAVE

EVERY_PORT = VNA.replace('"probe"', ", ".join(f'"parasitic{number}"' for number in range(1, 7)) + ', "probe"')


@pytest.fixture(scope="module")
def true_s():
    network = skrf.Network()
    network.read_touchstone(FULL_WAVE / "espar_1x6_asbuilt.s8p")
    return network.s[3]


def test_one_sweep_of_every_port_becomes_the_array(tmp_path, true_s):
    with simulate(tmp_path, RING + DIODE + EVERY_PORT) as sim:
        assert run_json("calibrate", "smatrix", bench=sim.bench_path)["sweeps"] == 1
    bench = Bench.open(sim.bench_path)
    np.testing.assert_allclose(bench.model.calibration.s[0], true_s, atol=3e-3)
    exact = (
        RING
        + f"touchstone = '{FULL_WAVE / 'espar_1x6_asbuilt.s8p'}'\nactive_ports = 1\nprobe_port = 8\n"
        + DIODE
    )
    assert bench.solve(70).gain_db == pytest.approx(
        Bench.open(write(tmp_path, exact)).solve(70).gain_db, abs=0.05
    )
    edit(sim.bench_path, "SMV1231", "SMV1405")
    assert run_json("solve", "--probe", bench=sim.bench_path)["calibration"] == "001-smatrix"
    edit(sim.bench_path, "2450000000.0", "2460000000.0")
    assert "frequency was" in run("solve", "--probe", bench=sim.bench_path, code=2).stderr


@pytest.mark.parametrize(
    ("analyser", "terminations", "sweeps", "tolerance"),
    [("pna", [60 + 15j], 28, 1e-5), ("pna", [], 28, 1e-4), ("nanovna", [60 + 15j], 56, 1e-4)],
)
def test_pairs_are_joined_and_freed_of_their_terminations(
    tmp_path, true_s, analyser, terminations, sweeps, tolerance
):
    with (
        simulate(
            tmp_path, RING + VNA, deviations=Deviations.none(), termination_ohm=60 + 15j, analyser=analyser
        ) as sim,
        Bench.open(sim.bench_path) as bench,
    ):
        made = bench.calibrate_smatrix(terminations=terminations, connect=sim.connect)
        assert made.sweeps == sweeps
        np.testing.assert_allclose(made.s[0], true_s, atol=tolerance)
        assert (
            np.abs(
                bench.calibrate_smatrix(
                    terminations=[50], resume=True, quality_mark_db=0, connect=sim.connect
                ).s[0]
                - true_s
            ).max()
            > 0.01
        )
        assert sim.sweeps == sweeps


def test_the_command_says_what_to_connect_and_notices_if_nobody_did(tmp_path):
    with simulate(tmp_path, RING + VNA) as sim:
        assert "nobody answered" in run("calibrate", "smatrix", bench=sim.bench_path, code=2).stderr
        result = run("calibrate", "smatrix", bench=sim.bench_path, answers="\n" * 28, code=4)
    assert "Connect VNA port 1 to parasitic2, VNA port 2 to parasitic5" in result.stderr
    assert "not repeatable" in result.stderr


def test_a_matrix_with_gain_misses_the_mark(tmp_path):
    with simulate(tmp_path, RING + EVERY_PORT, noise_floor=0.2) as sim, Bench.open(sim.bench_path) as bench:
        with pytest.raises(QualityError, match="is not (passive|reciprocal)"):
            bench.calibrate_smatrix()
        assert bench.model.calibration is None


@pytest.mark.parametrize(
    ("analyser", "method", "tolerance"), [("pna", "solt", 1e-6), ("nanovna", "one-path", 2e-3)]
)
def test_standards_correct_a_raw_analyser_once(tmp_path, caplog, analyser, method, tolerance):
    with simulate(tmp_path, deviations=Deviations.none()) as sim:
        expected = sim.true_s()
    with (
        simulate(
            tmp_path, deviations=Deviations.none(), cables=True, corrected=False, analyser=analyser
        ) as sim,
        Bench.open(sim.bench_path) as bench,
    ):
        assert np.abs(bench.measure().s[0] - expected)[:, 0].max() > 0.05
        assert "own correction is off" in caplog.text
        assert bench.calibrate_vna(connect=sim.connect).correction.method == method
        sim.connect(["active1", "probe"])
        np.testing.assert_allclose(bench.measure().s[0, :, 0], expected[:, 0], atol=tolerance)
        edit(sim.bench_path, "2450000000.0", "2460000000.0")
        assert (
            "other frequencies"
            in run("measure", "--out", tmp_path / "a.s2p", bench=sim.bench_path, code=2).stderr
        )
    with (
        simulate(tmp_path, deviations=Deviations.none(), analyser=analyser) as sim,
        Bench.open(sim.bench_path) as bench,
    ):
        np.testing.assert_allclose(bench.measure().s[0, :, 0], expected[:, 0], atol=1e-5)
        assert "is not applied" in caplog.text
        with pytest.raises(InputError, match="never corrects twice"):
            bench.calibrate_vna(connect=sim.connect)


def test_standards_that_were_never_changed_are_refused(tmp_path):
    with simulate(tmp_path, corrected=False) as sim:
        assert (
            "measure the same"
            in run("calibrate", "vna", bench=sim.bench_path, answers="\n" * 4, code=2).stderr
        )


@pytest.mark.parametrize(("mounting", "sweep"), [("series", ""), ("shunt", 'span = "140 MHz"\npoints = 5')])
def test_a_diode_in_a_fixture_becomes_a_profile(tmp_path, mounting, sweep):
    text = RING + DIODE + 'series_inductance = "2 nH"\n' + board() + VNA + sweep  # no part of the fixture
    with simulate(tmp_path, text, deviations=Deviations.none()) as sim:
        sim.connect([mounting, mounting])
        result = run(
            "calibrate",
            "diode",
            "--mounting",
            mounting,
            "--out",
            tmp_path / "mine.toml",
            "--json",
            bench=sim.bench_path,
        )
        assert not sim.volts.any()
        assert (
            "does not exist yet"
            in run(
                "calibrate",
                "diode",
                "--mounting",
                mounting,
                "--out",
                tmp_path / "mine.toml",
                bench=sim.bench_path,
                code=2,
            ).stderr
        )
    assert json.loads(result.stdout)["profile"]["absolute_max_volts"] == 15
    loads = Bench.open(write(tmp_path, RING + '[load]\ndiode = "mine.toml"\n' + board())).model.loads_ohm(
        [0, 1, 2, 4, 8, 14]
    )
    omega, farads = 2 * np.pi * 2.45e9, np.array([2.35, 1.58, 1.22, 0.794, 0.534, 0.472]) * 1e-12
    np.testing.assert_allclose(loads, 2.5 + 1j * (omega * 0.7e-9 - 1 / (omega * farads)), atol=0.6)


def test_an_antenna_in_place_of_the_fixture_makes_no_profile(tmp_path):
    with simulate(tmp_path) as sim:
        words = "calibrate", "diode", "--mounting", "series", "--out", tmp_path / "mine.toml"
        run(*words, bench=sim.bench_path, code=2)
    assert not (tmp_path / "mine.toml").exists()
