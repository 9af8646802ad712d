import pytest

from ponemu.lab.config import load_network
from ponemu.onu.environment import Environment, Outbox
from ponemu.onu.host.commands.base import run_command
from ponemu.onu.tc.kinds import is_ptp, make_onu
from ponemu.onu.tc.tdm import TdmOnu
from ponemu.protocol.errors import ActionError


def onu_of(standard):
    settings = load_network({"ports": [{"standard": standard, "onus": [{"count": 1}]}]}).onus[0].onu
    return make_onu(Environment(settings, seed=1, drop=0, port=0, outbox=Outbox([], [])))


@pytest.mark.parametrize("standard", ["g-pon", "xg-pon", "xgs-pon", "ng-pon2"])
def test_a_tdm_onu_has_a_bridge_and_no_client_signal(standard):
    onu = onu_of(standard)
    assert isinstance(onu, TdmOnu)
    assert not is_ptp(onu)
    assert run_command(onu, "offered_loads", {}) == {}
    with pytest.raises(ActionError, match="no client signal"):
        run_command(onu, "read_client", {})


def test_a_ptp_onu_has_a_client_signal_and_no_bridge():
    onu = onu_of("ptp-wdm")
    assert not isinstance(onu, TdmOnu)
    assert is_ptp(onu)
    assert run_command(onu, "read_client", {}) == ""
    with pytest.raises(ActionError, match="has no bridge"):
        run_command(onu, "offered_loads", {})
