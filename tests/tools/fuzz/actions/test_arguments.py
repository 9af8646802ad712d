from collections import defaultdict
from random import Random

import pytest

from ponemu.lab.actions.base import action_types, parse_action
from ponemu.lab.session import Session
from ponemu.protocol.standards import Standard
from ponemu.tools.fuzz.actions.arguments import DRAWERS, Arguments
from ponemu.tools.fuzz.actions.disturbances import GENTLE, HARMLESS
from ponemu.tools.fuzz.actions.networks import draw_network


def test_every_action_has_a_drawer():
    assert set(DRAWERS) == set(action_types()), "add it to DRAWERS in tools/fuzz/actions/arguments.py"
    assert set(DRAWERS) >= HARMLESS | GENTLE


def test_what_is_drawn_can_be_read_and_uses_every_key():
    rng = Random(1)
    used = defaultdict(set)
    for standard in Standard:
        engine = Session(draw_network(rng, standard).plan).engine
        for name in list(DRAWERS) * 60:
            action = parse_action(Arguments(rng, engine, "OPEN00000001", None).draw(name))
            used[name] |= action.model_fields_set
    unused = {name: set(kind.model_fields) - used[name] for name, kind in action_types().items()}
    assert {name: keys for name, keys in unused.items() if keys} == {}


@pytest.mark.parametrize("standard", Standard)
def test_random_networks_keep_the_limits_and_reach_them(standard):
    rng = Random(1)
    plans = [draw_network(rng, standard).plan for _ in range(12)]
    drops = [onu.drop for plan in plans for onu in plan.onus]
    assert not any(plan.warnings for plan in plans)
    assert len({drop.optics.odn_class for drop in drops}) > 1
    assert any(drop.path.fixed_loss_db == drop.optics.loss_min_db for drop in drops)
    assert any(drop.path.fixed_loss_db == drop.optics.loss_max_db for drop in drops)
