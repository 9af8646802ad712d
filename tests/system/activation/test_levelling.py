import pytest
from support.networks import A, B, ploams, settled

TWO = {"high_dbm": -14, "low_dbm": -25}


def class_b(onus, levelling=TWO, **options):
    return settled("g-pon", onus, power_levelling=levelling, **{"class": "B"}, **options)


def modes(lab, serial):
    return [(event["to"], event["tx_dbm"]) for event in lab.events("power_mode", onu=serial)]


def test_all_three_modes_are_used_and_every_onu_ends_between_the_thresholds():
    lab = class_b([{"count": 31, "loss_db": [10, 25], "launch_dbm": 2, "distance_km": [1, 20]}])
    lab.expect(state="O5", mib_synced=True, olt_rx_dbm={"min": -25, "max": -14})
    assert {onu["power_mode"] for onu in lab.onus()} == {0, 1, 2}


def test_with_one_threshold_onus_start_in_mode_2_and_only_go_up():
    lab = class_b([{"count": 16, "loss_db": [10, 25], "launch_dbm": 2}], {"low_dbm": -24})
    lab.expect(state="O5", mib_synced=True, olt_rx_dbm={"min": -24, "max": -13})
    assert {event["to"] for event in lab.events("power_mode", cause="Upstream_Overhead")} == {2}
    assert {event["hex"][4:6] for event in ploams(lab, "Change_Power_Level")} == {"02"}
    assert {onu["power_mode"] for onu in lab.onus()} == {0, 1, 2}


def test_an_onu_that_is_noticed_but_not_decoded_changes_mode_by_itself():
    lab = class_b([{"serial": A, "loss_db": 10, "launch_dbm": 3}])
    assert [event["cause"] for event in lab.events("power_mode")] == ["unanswered"] * 2
    assert len(ploams(lab, "Serial_Number_ONU", hex={"contains": "ff01"})) == 21  # ten in each mode that failed
    assert lab.events("state", to="O5")[0]["t"] < 0.2  # the OLT kept asking, because it noticed light


def test_the_published_examples_of_uneven_steps():
    onus = [
        {"serial": A, "loss_db": 24.5, "mode_launch_dbm": [1, -1, -3]},
        {"serial": B, "loss_db": 22, "mode_launch_dbm": [-2, -5, -4]},
    ]
    lab = class_b(onus, {"low_dbm": -25})
    assert modes(lab, A) == [(2, -3), (1, -1), (0, 1)]
    assert modes(lab, B) == [(2, -4), (1, -5), (0, -2)]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("thresholds", [TWO, {"high_dbm": -19, "low_dbm": -20}])
def test_it_never_oscillates(seed, thresholds):
    onus = [{"count": 16, "loss_db": [10, 25], "launch_dbm": 1, "step_error_db": 2.5}]
    lab = class_b(onus, thresholds | {"measurement_error_db": 4}, seed=seed)
    orders = len(ploams(lab, "Change_Power_Level"))
    lab.run("20s")
    assert len(ploams(lab, "Change_Power_Level")) == orders
    lab.expect(state="O5")
    for onu in lab.onus():
        steps = [event["to"] - event["from"] for event in lab.events("power_mode", onu=onu["serial"], cause="ordered")]
        assert len(set(steps)) <= 1


def test_it_follows_the_plant_in_service():
    lab = class_b([{"serial": A, "loss_db": 11, "launch_dbm": 2}])
    lab.expect(power_mode=2)
    lab.do("attenuate", onu=A, db=14)
    lab.expect(power_mode=0, in_service=True, within="50ms")
    lab.do("repair", onu=A)
    lab.expect(power_mode=2, in_service=True, within="50ms")
    assert len(lab.events("ranged")) == 1


def test_serial_number_onu_reports_the_power_level_as_2_less_the_mode():
    """The last two bits of octet 12 are 2 for the highest power, which is mode 0, and 0 for the lowest."""
    lab = class_b([{"serial": A, "loss_db": 10, "launch_dbm": 3}])
    assert modes(lab, A) == [(1, 0), (2, -3)]
    levels = [bytes.fromhex(event["hex"])[11] & 0b11 for event in ploams(lab, "Serial_Number_ONU")]
    assert levels == [2] * 10 + [1] * 10 + [0] * 2


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("thresholds", [{}, TWO])
def test_a_wrong_measurement_does_not_leave_an_onu_in_overload(seed, thresholds):
    """It arrives at -12.6 dBm, and class B overloads at -13."""
    lab = class_b(
        [{"serial": A, "loss_db": 15.6, "launch_dbm": 3}], thresholds | {"measurement_error_db": 4}, seed=seed
    )
    lab.expect(onu=A, in_service=True, olt_rx_dbm={"max": -13})
