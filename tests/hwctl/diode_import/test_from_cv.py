from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwctl.diode_import import import_diode
from hwctl.files.profiles import find_diode
from solver.errors import InputError

RATINGS = {"absolute_max_volts": 30, "resistance_ohm": 1, "inductance_h": 0.7e-9}
B1500_HEAD = "\ufeffSetupTitle, C-V\r\n" + "TestParameter, Measurement.Secondary.Frequency, 1000000\r\n" * 250


def b1500_block(points):
    rows = (f"DataValue, {-volts}, {pf}E-12, 1E-08, {pf + 0.3}E-12, 72\r\n" for volts, pf in points)
    return "Dimension1, 3\r\nDataName, Vanode, Cp, G, Cs, Rs\r\n" + "".join(rows)


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    path = tmp_path_factory.mktemp("cv") / "cv.csv"

    def save_and_import(text, **options):
        path.write_bytes(text.encode())
        return import_diode(path, **(RATINGS | options))

    return save_and_import


@pytest.mark.parametrize(
    "text",
    [
        "Vr (V),C (pF)\n0,2.21\n0.5,1.8\n4,0.9",
        "Capacitance, voltage\n\nTotal capacitance [fF];Reverse voltage [mV]\n900;4000\n2210;0\n1800;500",
        "Capacitance vs voltage\nBias\tCT\nV\tpF\n0\t2,21\n0,5\t1,8\n4\t0,9",
        "V,C\n0,2.21e-12\n-0.5,1.8e-12\n-4,0.9e-12\n0.3,3e-12",
        "volts,c\n0,2.21 pF\n0.5,1.79pF\n4,900 fF\n0.5,1.81 pF",
        "Vr (V),C (F)\n0,2.21e-12\n0.5,1.8e-12\n1,9.9E37\n1e300,1e-12\n4,0.9e-12",
        "VR (V),C min (pF),C typ (pF),C max (pF)\n0,2,2.21,3\n0.5,1,1.8,2\n4,0.8,0.9,1",
        B1500_HEAD + b1500_block([(0, 2.21), (0.5, 1.8), (4, 0.9)]) * 2,
        B1500_HEAD + b1500_block([(0, 2.21), (0.5, 1.8)]) + B1500_HEAD + b1500_block([(0.5, 1.8), (4, 0.9)]),
        b1500_block([(0, 2.21), (0.5, 1.8), (4, 0.9)]).replace("DataValue", "Dta", 1) + "Notes, none",
    ],
    ids=range(10),
)
def test_each_form_gives_the_same_diode(imported, text):
    profile, jw = imported(text).profile, 2j * np.pi * 2.4e9
    expected = 1 + jw * 0.7e-9 + 1e12 / (jw * np.array([2.21, 1.8, 0.9]))
    assert profile.table.volts == (0, 0.5, 4)
    assert profile.model().impedance_ohm([0, 0.5, 4], 2.4e9) == pytest.approx(expected)


def test_a_block_that_disagrees_is_left_out_with_a_warning(imported, caplog):
    made = imported(b1500_block([(0, 2.2), (4, 0.9)]) + b1500_block([(0, 3), (4, 0.9)]))
    assert made.profile.table.capacitance_pf == (2.2, 0.9)
    assert "block 2 differs" in caplog.text


def test_a_part_is_picked_from_several_columns(imported):
    text = "VR (V),SMV1405 (pF),SMV1408 (pF)\n0,2.67,4.08\n4,1.25,1.88"
    with pytest.raises(InputError, match="choose one with --part"):
        imported(text)
    assert imported(text, part="SMV1408").profile.table.capacitance_pf == (4.08, 1.88)


def test_a_dense_noisy_sweep_is_thinned_and_made_monotonic(imported):
    volts = np.linspace(0, 25, 1001)
    truth = 2.4 / np.sqrt(1 + volts / 0.8) + 0.3
    noisy = truth * np.random.default_rng(0).normal(1, 0.002, 1001)
    made = imported(b1500_block(zip(volts, noisy, strict=True)))
    found = made.profile.model().capacitance_f(volts) * 1e12
    assert len(made.profile.table.volts) <= 60
    assert found == pytest.approx(truth, rel=0.008)
    assert (np.diff(found) < 1e-12).all()
    assert made.errors == pytest.approx(100 * abs(found / noisy - 1))


def test_few_points_are_joined_by_a_law(imported):
    text = "V,C (pF)\n" + "".join(f"{v},{10 / (1 + v / 3.3) ** 1.5}\n" for v in (1, 20, 28))
    assert imported(text).profile.model().capacitance_f(6.6) * 1e12 == pytest.approx(10 / 3**1.5, rel=2e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("V,C\n0,2.21\n4,0.9", "line 2: 2.21 F .*header gives the unit"),
        ("0,2.21\n4,0.9", "found no header"),
        ("V,C (pF)\n0,1\n4,2", "capacitance that falls"),
        ("V,C (pF)\n0,2", "two or more"),
        ("V,C (pF)\n0,2\n4,1\n4,1.5", "given for 4 V differ"),
        ("V,C (pF)\n0,2\n2,1.4\n4,11\n8,0.8", "at 4 V"),
        ("+2.22100E-12,+1.00000E-03,+0\n", "has no bias"),
        (B1500_HEAD + b1500_block([(0, 2), (1, -1)]), "line 255"),
    ],
    ids=range(8),
)
def test_a_faulty_table_gets_a_message(imported, text, message):
    with pytest.raises(InputError, match=f"cv.csv.*{message}"):
        imported(text)


def test_a_limit_and_a_loss_are_never_made_up(imported):
    with pytest.raises(InputError, match="give --absolute-max-volts and --resistance"):
        imported("V,C (pF)\n0,2\n4,1", absolute_max_volts=None, resistance_ohm=None)


def test_the_file_holds_the_same_profile_and_is_replaced_only_on_request(imported, tmp_path):
    options = {"out": tmp_path, "name": '../a "b"\n'}
    made = imported("V,C (pF)\n0,2\n40,1", **options)
    assert made.path.parent == tmp_path
    assert made.profile.max_volts == 30
    with pytest.raises(InputError, match="exists: give --overwrite"):
        imported("V,C (pF)\n0,3\n4,1", **options)
    assert find_diode(made.path) == made.profile
    assert imported("V,C (pF)\n0,3\n4,1", overwrite=True, **options).profile == find_diode(made.path)


@given(st.lists(st.tuples(st.floats(-40, 40), st.floats(0.01, 100)), max_size=8))
def test_any_points_give_a_falling_curve_or_a_message(imported, points):
    volts, picofarads = sorted(p[0] for p in points), sorted((p[1] for p in points), reverse=True)
    with suppress(InputError):
        profile = imported(
            "V,C (pF)\n" + "".join(f"{v},{c}\n" for v, c in zip(volts, picofarads, strict=True))
        ).profile
        found = profile.model().capacitance_f(np.linspace(profile.min_volts, profile.max_volts, 99))
        assert (np.diff(found) <= 1e-20).all()


@pytest.mark.parametrize(
    ("unit", "last", "said"),
    [("pF", 0.3, None), ("pF", 0.03, "Look for a slip"), ("nF", 0.3, "Check the unit")],
)
def test_a_likely_slip_gets_a_warning(imported, caplog, unit, last, said):
    imported(f"Vr (V),C ({unit})\n0,2.2\n1,1.5\n2,1.1\n4,0.7\n6,0.5\n8,0.4\n10,0.35\n15,{last}")
    warnings = " ".join(record.message for record in caplog.records if record.levelname == "WARNING")
    assert said in warnings if said else not warnings
