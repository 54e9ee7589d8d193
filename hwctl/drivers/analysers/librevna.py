"""The LibreVNA GUI, 1.6 or later. Sources: its programming guide, scpi.cpp and vna.cpp."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from hwctl.drivers.analysers.conversation import Setting
from hwctl.drivers.analysers.dialect import TRACE_PREFIX, Dialect, Polling, Term, Trace
from hwctl.drivers.interfaces import Correction, SweepPlan


class LibreVna(Dialect):
    identity = r"LibreVNA,"
    error_query = "*ESR?"
    start = "VNA:FREQ:START"
    stop = "VNA:FREQ:STOP"
    points = "VNA:ACQ:POINTS"
    bandwidth = "VNA:ACQ:IFBW"
    power = "VNA:STIM:LVL"
    abort = "VNA:ACQ:STOP"
    sweep_time_query = ""
    polling = Polling("{}", "VNA:ACQ:FIN?", "TRUE")
    encoding = "triples"
    corrections: ClassVar[Mapping[str, Correction]] = {"NONE": "off", r"[A-Z]+_\d+": "on"}
    side_effects = (
        Setting("VNA:ACQ:RUN", command=lambda running: "VNA:ACQ:" + ("RUN" if running == "TRUE" else "STOP")),
        Setting("VNA:ACQ:SINGLE"),
    )
    health: ClassVar[Mapping[str, tuple[str, str]]] = {
        "VNA:ACQ:FIN?": ("TRUE", "did not finish its sweep: check its USB cable"),
        "DEV:STA:ADCOVER?": ("FALSE", "has an overloaded receiver: lower the power"),
        "DEV:STA:UNLO?": ("FALSE", "has an unlocked synthesizer: check its supply and its reference"),
    }
    _ports: frozenset[str] = frozenset()

    def count_ports(self, identity: str) -> int:
        version = [int(number) for number in re.findall(r"\d+", identity.rpartition(",")[2])]
        if version[:2] < [1, 6]:
            raise self.talk.link.fault(
                f'is "{identity}", which can report an old sweep as finished: update the GUI to 1.6 or later'
            )
        if self.talk.ask("DEV:CONN?") == "Not connected":
            raise self.talk.link.fault(
                "is a LibreVNA GUI with no device: plug it in and connect it in the GUI"
            )
        return 2

    def correction(self, label: str) -> Correction:
        """The label ends in the calibrated ports: SOLT_1 leaves port 2 raw."""
        state = super().correction(label)
        return "off" if state == "on" and not self._ports.issubset(label.rpartition("_")[2]) else state

    def modes(self, terms: Sequence[Term]) -> list[Setting]:
        return [
            Setting("DEV:CONN"),
            Setting("DEV:MODE", "VNA"),
            Setting("VNA:SWEEP", "FREQUENCY"),
            Setting("VNA:SWEEPTYPE", "LIN"),
        ]

    def settings(self, plan: SweepPlan, terms: Sequence[Term]) -> list[Setting]:
        return [self.power_setting(plan), Setting("VNA:ACQ:AVG", plan.averages, "averages")]

    def add_traces(self, terms: Sequence[Term]) -> list[Trace]:
        """The user's traces may be paused, hold a maximum, or show something other than their name."""
        self._ports = frozenset(str(source) for _, source in terms)
        traces = []
        for receiver, source in terms:
            name = f"{TRACE_PREFIX}S{receiver}{source}"
            self.talk.tell(f"VNA:TRAC:NEW {name};:VNA:TRAC:PARAM {name} S{receiver}{source}")
            query = f"VNA:TRAC:DATA? {name}"
            traces.append(Trace(query, query, "VNA:CAL:ACTIVE?"))
        return traces

    def remove_traces(self) -> None:
        for name in self.our_traces("VNA:TRAC:LIST?"):
            self.talk.tell(f"VNA:TRAC:DEL {name}")

    def trigger(self, plan: SweepPlan) -> str:
        return "VNA:ACQ:STOP;:VNA:ACQ:SINGLE TRUE"  # a running single sweep would not restart
