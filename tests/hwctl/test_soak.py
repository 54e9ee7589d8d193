import pytest

from hwctl.sim.analysers import FAMILIES
from tests.soak import soak


@pytest.mark.parametrize(("number", "analyser"), list(enumerate(FAMILIES)))
def test_random_faults_cause_no_unsafe_voltage_and_no_wrong_or_lost_sweep(tmp_path, number, analyser):
    counts = soak(tmp_path, number, analyser, steps=50, fault_rate=0.15, seed=number)
    assert (counts["unsafe"], counts["wrong"], counts["lost"]) == (0, 0, 0)
    assert counts["refused"] > 0
    assert counts["accepted"] > 10
