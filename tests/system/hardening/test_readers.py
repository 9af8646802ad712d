from random import Random

import pytest
from support.networks import A, settled
from system.hardening.dice import Dice
from system.hardening.targets import TARGETS

from ponemu.tools.fuzz.internal.resources import watchdog

RUNS = {"replies": 4, "actions": 4, "networks": 15, "profiles": 10, "findings": 10, "merge": 10}


@pytest.mark.parametrize("times", [1, pytest.param(100, marks=pytest.mark.campaign)])
@pytest.mark.parametrize("name", TARGETS)
def test_spoilt_input_raises_nothing_but_our_errors(name, times):
    for seed in range(times * RUNS.get(name, 20)):
        with watchdog(int):
            try:
                TARGETS[name](Dice(Random(seed).randbytes(256)))
            except BaseException as error:
                error.add_note(f"seed {seed}")
                raise


def test_a_key_exchange_that_overtakes_another():
    with settled("g-pon") as lab:
        lab.do("rekey", onu=A)
        lab.do("rekey", onu=A)
        lab.run("3s")
        assert len(lab.events("key_switched", onu=A)) == 2 and lab.onu(A)["in_service"]


def test_an_onu_far_beyond_reach_is_explained():
    with settled("g-pon", [{"serial": A, "distance_km": 100, "loss_db": 20}], link="udp") as lab:
        assert "100.0 km away" in lab.onu(A)["why"]
