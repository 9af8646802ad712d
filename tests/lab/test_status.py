import math

import pytest

from ponemu.lab.status import Status, read_status
from ponemu.onu.states import State
from ponemu.protocol.errors import WireError


def test_unknown_keys_and_values_of_another_type_are_ignored():
    reported = {"state": "O5", "onu_id": 3, "channel": "2", "power_mode": True, "tx_dbm": 2, "busy": 1, "colour": "red"}
    assert read_status(reported) == Status(State.O5, onu_id=3, tx_dbm=2)


@pytest.mark.parametrize(
    "change", [{"state": "O55"}, {"state": 5}, {"tx_dbm": math.nan}, {"tx_ghz": math.inf}, {"ticks": 2**63}]
)
def test_an_unusable_status_is_refused(change):
    with pytest.raises(WireError, match="bad-status"):
        read_status({"state": "O5"} | change)
