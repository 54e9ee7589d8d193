import json

import pytest

from hwctl import diagnose
from hwctl.sim.analysers import FAMILIES
from tests.benches import DIODE, RING, VNA, WIRED, board, edit, run, simulate, write


def by_name(path):
    return {check.name: check for check in diagnose(path)}


def test_a_sound_bench_passes_and_gets_no_voltage(tmp_path):
    with simulate(tmp_path) as sim:
        result = run("doctor", bench=sim.bench_path)
        assert b"SET" not in sim.boards[0].received
    assert "resets some boards" in result.stderr
    for told in ("DCBOX_DUAL_AD5764", "Keysight", "serial ports", "-15 to 15 V on a diode"):
        assert told in result.stdout


@pytest.mark.parametrize("analyser", FAMILIES)
def test_an_uncorrected_analyser_is_a_warning(tmp_path, analyser):
    with simulate(tmp_path, RING + VNA, corrected=False, analyser=analyser) as sim:
        check = by_name(sim.bench_path)["VNA correction"]
    assert check.status == "warning"
    assert "calibrate" in check.detail


def test_every_failure_is_listed_with_its_exit_code(tmp_path):
    with simulate(tmp_path) as sim:
        for wire in (*sim.boards, sim.vna):
            wire.unplug()
        checks = json.loads(run("doctor", "--json", bench=sim.bench_path, code=3).stdout)["checks"]
    assert [check["name"] for check in checks if check["status"] == "failed"] == ["VNA", "board 1"]
    assert (
        "absolute limit"
        in run(
            "doctor", bench=write(tmp_path, WIRED.replace("[load]", "[load]\nmax_volts = 16")), code=2
        ).stdout
    )


def test_a_board_left_outside_the_range_is_found(tmp_path):
    with simulate(tmp_path) as sim:
        run("set", "--volts", "1,1,12,1,1,1", bench=sim.bench_path)
        edit(sim.bench_path, "[load]", "[load]\nmax_volts = 8")
        assert "channel 2 is putting 12 V" in run("doctor", bench=sim.bench_path, code=4).stdout
        run("off", bench=sim.bench_path)
        run("doctor", bench=sim.bench_path)


def test_too_little_gain_and_too_much_power_are_pointed_out(tmp_path):
    with simulate(tmp_path, RING + DIODE + board(profile="hwctl-ltc2668", gain=1) + VNA + "power = 8") as sim:
        checks = by_name(sim.bench_path)
    assert "reach only 10 V" in checks["bias range"].detail
    assert checks["vna.power"].status == "warning"
