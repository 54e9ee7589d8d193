"""Analysers that lack some commands, as older firmware does, in each way that they can say so."""

import re
from dataclasses import replace

import pytest

from hwctl.errors import InstrumentError
from hwctl.sim.analysers.syntax import ScpiError
from tests.hwctl.drivers.analysers.rig import PLAN, Rig, eventually, warnings_in

INESSENTIAL = "ABORt|SWEep:TIME|PORTs?:COUNt|CHANnels:CATalog|INDicator"
BY_NUMBER = "CALCulate#:MEASure#|MEASurement:CATalog"


def lack(rig, pattern, manner="error"):
    """An unknown command queues an error, is ignored, or queues an error and drops the rest of its line."""
    device, run, dropping = rig.device, rig.device._run, []

    def refuse(call):
        dropping.append(manner == "drop")
        if manner != "silence":
            raise ScpiError(-113, "Undefined header")

    def run_line(line):
        dropping.clear()
        return run(line)

    for header, handler in list(device.commands.items()):
        handler = refuse if re.search(pattern, header) else handler
        device.commands[header] = lambda call, handler=handler: None if any(dropping) else handler(call)
    device._run = run_line


@pytest.mark.parametrize(
    ("family", "manner"),
    [("pna", "error"), ("pna", "silence"), ("pna", "drop"), ("e5071c", "error"), ("rohde-schwarz", "error")],
)
def test_commands_that_a_sweep_can_do_without(family, manner, caplog):
    with Rig(family) as rig:
        lack(rig, INESSENTIAL, manner)
        analyser = rig.open_quick() if manner == "drop" else rig.open()
        assert eventually(analyser.correction) == "on"
        rig.check(eventually(analyser.sweep))
        analyser.close()
        assert (rig.state(), warnings_in(caplog)) == (rig.found, [])


@pytest.mark.parametrize("missing", ["CALCulate#:MEASure#", BY_NUMBER, f"{BY_NUMBER}|{INESSENTIAL}"])
def test_an_older_pna_is_given_traces_by_name(missing, caplog):
    with Rig("pna", ports=3, in_use=True) as rig:
        rig.tell("CALC1:PAR:MNUM 3\n")
        found = rig.state()
        lack(rig, missing)
        analyser = rig.open(replace(PLAN, ports=(3, 1), averages=2))
        rig.check(analyser.sweep(), ports=(3, 1))
        rig.server.inject("garbled")
        with pytest.raises(InstrumentError):
            analyser.sweep()
        rig.dut.bias = 1
        rig.check(analyser.sweep(), ports=(3, 1))
        assert analyser.correction() == "on"
        analyser.close()
        assert (rig.state(), warnings_in(caplog)) == (found, [])


def test_a_port_that_an_untold_count_hid_is_still_refused():
    with Rig("pna") as rig:
        lack(rig, INESSENTIAL)
        analyser = rig.open(None)
        with pytest.raises(InstrumentError, match="refused.*S33"):
            analyser.configure(replace(PLAN, ports=(3,)))
        analyser.close()
        assert rig.state() == rig.found


def test_replies_in_words():
    with Rig("pna") as rig:
        rig.device.flags = ("OFF", "ON")
        rig.device.commands["SENSe#:AVERage:MODE?"] = lambda call: "SWEEP"
        rig.check(rig.open(replace(PLAN, averages=2)).sweep())
