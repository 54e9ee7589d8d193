"""What only some families can do or get wrong."""

import os
import select
import threading
from dataclasses import replace

import numpy as np
import pytest

from hwctl.errors import InstrumentError
from tests.hwctl.drivers.analysers.rig import PLAN, Rig, eventually, warnings_in


@pytest.mark.parametrize("family", ["pna", "rohde-schwarz"])
@pytest.mark.parametrize(
    ("calibrated_sweep", "expected"),
    [((2.3e9, 2.5e9, 5), "on"), ((2e9, 3e9, 201), "interpolated"), ((1e9, 2e9, 201), "off")],
)
def test_correction_follows_the_plan_and_comes_back_on(family, calibrated_sweep, expected):
    with Rig(family, calibrated_sweep=calibrated_sweep) as rig:
        start_hz, stop_hz, points = calibrated_sweep
        rig.tell(f"SENS:FREQ:STAR {start_hz};STOP {stop_hz};:SENS:SWE:POIN {points};:SENS:CORR ON\n")
        found = rig.state()
        assert found["channels"][1].corrected
        analyser = rig.open()
        assert analyser.correction() == expected
        analyser.close()
        assert rig.state() == found


def test_a_calibration_made_meanwhile_stays_on():
    with Rig("pna", correction="off") as rig:
        analyser = rig.open()
        rig.device.setup.correction = "on"
        analyser.close()
        assert rig.tell("SENS:CORR?\n") == b"1\n"


def test_one_uncorrected_term_makes_the_correction_off():
    with Rig("pna") as rig:
        indicator = "CALCulate#[:MEASure#]:CORRection:INDicator?"
        rig.device.commands[indicator] = lambda call: "NONE" if call.suffixes[1] == 3 else "MAST"
        assert rig.open().correction() == "off"


@pytest.mark.parametrize("family", ["pna", "rohde-schwarz", "copper-mountain"])
def test_correction_can_be_unknown(family):
    with Rig(family, correction="unknown") as rig:
        analyser = rig.open_quick()
        assert eventually(analyser.correction) == "unknown"
        rig.check(eventually(analyser.sweep))
        analyser.close()
        assert rig.state() == rig.found


def test_a_missing_value_is_nan():
    with Rig(
        "rohde-schwarz", measure=lambda hz: np.tile([[0, 9.91e37], [0.5, 0.25]], (len(hz), 1, 1))
    ) as rig:
        np.testing.assert_array_equal(rig.open().sweep().s[0], [[0, np.nan], [0.5, 0.25]])


def test_a_shifted_axis_is_refused():
    with Rig("pna") as rig:
        rig.device.commands["CALCulate#[:MEASure#]:X[:VALues]?"] = lambda call: rig.device.numbers(np.ones(5))
        with pytest.raises(InstrumentError, match="other frequencies"):
            rig.open().sweep()


def test_what_a_preset_took_away_is_named_and_the_rest_goes_back(caplog):
    with Rig("rohde-schwarz", in_use=True) as rig:
        analyser = rig.open()
        rig.tell("*RST\n")
        analyser.close()
        assert "did not take CALC1:PAR:SEL 'Mine'" in warnings_in(caplog)[-1]
        channel = rig.device.channels[1]
        assert (channel.grid, channel.sweep_type, channel.power_dbm) == ((3e9, 4e9, 51), "POIN", -3)


def test_the_source_is_switched_on_only_at_the_plans_power():
    with Rig("pna", in_use=True) as rig:
        rig.open().close()
        sent = bytes(rig.server.received)
        order = [sent.index(command) for command in (b"POW1 -12", b"OUTP 1", b"OUTP 0", b"POW2 -3")]
        assert order == sorted(order)


@pytest.mark.parametrize(
    ("field", "value", "advice"),
    [("overloaded", True, "lower the power"), ("serial", "Not connected", "DEV:CONN")],
)
def test_a_librevna_in_trouble_gives_no_sweep(field, value, advice):
    with Rig("librevna") as rig:
        analyser = rig.open()
        analyser.sweep()
        setattr(rig.device, field, value)
        with pytest.raises(InstrumentError, match=advice):
            analyser.sweep()


@pytest.mark.parametrize(
    ("active", "ports", "expected"),
    [("SOLT_1", (1, 2), "off"), ("SOLT_1", (2,), "off"), ("SOLT_1", (1,), "on"), ("SOLT_12", (2,), "on")],
)
def test_a_librevna_is_corrected_only_on_its_calibrated_ports(active, ports, expected):
    with Rig("librevna") as rig:
        rig.device.commands["VNA:CALibration:ACTIVE?"] = lambda call: active
        assert rig.open(replace(PLAN, ports=ports)).correction() == expected


def test_a_librevna_gui_with_no_device():
    with Rig("librevna") as rig:
        rig.device.serial = "Not connected"
        with pytest.raises(InstrumentError, match="plug it in"):
            rig.open()


def test_an_old_nanovna_firmware_is_named():
    with Rig("nanovna") as rig:
        rig.device.commands["bandwidth"] = lambda numbers: ["usage: bandwidth {1000|300|100|30|10}"]
        with pytest.raises(InstrumentError, match="NanoVNA-D firmware"):
            rig.open()


@pytest.mark.skipif(not hasattr(os, "openpty"), reason="this system has no pseudo-terminals")
@pytest.mark.parametrize("family", [None, "nanovna"])
def test_a_nanovna_on_a_serial_port_where_a_late_reply_survives_reopening(family):
    far, near = os.openpty()
    hold, stop = threading.Event(), threading.Event()

    def serve():
        held = b""
        while not stop.is_set():
            if select.select([far], [], [], 0.02)[0]:
                replies = held + b"".join(rig.device.receive(os.read(far, 4096)))
                held = replies if hold.is_set() else b""
                os.write(far, b"" if held else replies)

    with Rig("nanovna", in_use=True) as rig:
        thread = threading.Thread(target=serve)
        thread.start()
        for step in (lambda: os.close(far), lambda: os.close(near), thread.join, stop.set):
            rig.callback(step)
        rig.resource = f"ASRL{os.ttyname(near)}::INSTR"
        analyser = eventually(lambda: rig.open(replace(PLAN, power_dbm=None), family=family, timeout_s=0.3))
        hold.set()
        with pytest.raises(InstrumentError, match="did not answer"):
            analyser.sweep()
        hold.clear()
        rig.dut.bias = 1
        rig.check(analyser.sweep())
        analyser.close()
        assert rig.state() == rig.found
