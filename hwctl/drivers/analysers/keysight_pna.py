"""Keysight PNA, Streamline and E5080. Source: Keysight VNA Help, in the forms that all models have."""

from collections.abc import Mapping, Sequence
from itertools import count
from typing import ClassVar

from hwctl.drivers.analysers.conversation import Setting
from hwctl.drivers.analysers.dialect import Dialect, Polling, Term, Trace, averaging
from hwctl.drivers.interfaces import Correction, SweepPlan


class Pna(Dialect):
    identity = r"(Keysight|Agilent)[^,]*, *(N52\d\d|E836\d|E508\d|[PM](50|93|98)\d\d)"
    ports_query = "SYST:CAP:HARD:PORT:COUN?"
    least_sweep = (0.0, 1)
    polling = Polling("{}", "SENS1:SWE:MODE?", "HOLD")
    corrections: ClassVar[Mapping[str, Correction]] = {
        "MAST": "on",
        "DELT": "on",
        "INT": "interpolated",
        "NONE": "off",
    }
    _ours: tuple[int, ...] = ()

    def modes(self, terms: Sequence[Term]) -> list[Setting]:
        return [
            Setting("SENS1:SWE:MODE", "HOLD", settles={"SING": "HOLD", "GRO": "HOLD"}),
            Setting("TRIG:SOUR", "IMM"),
            Setting("SENS1:SWE:TYPE", "LIN"),
        ]

    def settings(self, plan: SweepPlan, terms: Sequence[Term]) -> list[Setting]:
        group = [Setting("SENS1:AVER:MODE", "SWE"), Setting("SENS1:SWE:GRO:COUN", plan.averages, "averages")]
        return [
            *(self.power_setting(plan, port) for port in plan.ports),
            *averaging(plan),
            *(group if plan.averages > 1 else []),
            Setting("FORM", "REAL,64"),
            Setting("FORM:BORD", "SWAP"),
            Setting("OUTP", 1),
        ]

    def add_traces(self, terms: Sequence[Term]) -> list[Trace]:
        taken = {number for channel in self._numbers("SYST:CHAN:CAT?") for number in self._traces(channel)}
        free = (number for number in count(1) if number not in taken)
        traces = []
        for number, (receiver, source) in zip(free, terms, strict=False):
            self._ours += (number,)
            trace = f"CALC1:MEAS{number}"
            self.talk.tell(f'{trace}:DEF "S{receiver}{"_" if max(receiver, source) > 9 else ""}{source}"')
            traces.append(Trace(f"{trace}:DATA:SDATA?", f"{trace}:X?", f"{trace}:CORR:IND?"))
        return traces

    def remove_traces(self) -> None:
        for number in sorted(self._traces(1).intersection(self._ours)):
            self.talk.tell(f"CALC1:MEAS{number}:DEL")
        self._ours = ()

    def trigger(self, plan: SweepPlan) -> str:
        return "SENS1:SWE:MODE SING" if plan.averages == 1 else "SENS1:AVER:CLE;:SENS1:SWE:MODE GRO"

    def _traces(self, channel: int) -> set[int]:
        return self._numbers(f"SYST:MEAS:CAT? {channel}")

    def _numbers(self, query: str) -> set[int]:
        return {int(name) for name in self.talk.names(query) if name.lstrip("+").isdecimal()}
