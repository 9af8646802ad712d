from random import Random

import pytest
from hardening.dice import Dice
from hardening.targets import TARGETS

from ponemu.tools.fuzz.resources import watchdog

RUNS = {"replies": 4, "actions": 4, "networks": 15, "profiles": 10, "findings": 10}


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
