"""Draws one sequence of actions, and the gaps between them."""

from random import Random

from ....lab.actions.base import action_types
from ....onu.states import TABLES, State
from ....protocol.standards import Standard
from ..coverage import Pair
from ..mutators.faults import ActionData
from ..steps import FRAMES_PER_S, Act, Compare, Recover, Wait
from .arguments import DRAWERS, Arguments
from .disturbances import GENTLE, HARMLESS
from .harness import ActionHarness

_OF_WAVELENGTHS = frozenset(
    ["balance", "drift", "empty_channels", "fail_channel", "protect", "restore_channel", "set_attenuation", "tune"]
)
_OF_PTP = frozenset(("change_rate", "read_client", "send_client"))
_CAUSE_OUTAGE = frozenset(
    (
        "cut",
        "deactivate",
        "disable",
        "fail_channel",
        "flap",
        "onu_fault",
        "power_off",
        "reboot",
        "remove_onu",
        "stretch",
    )
)
_UPSET_THE_PORT = frozenset(
    ("add_onu", "burst_profile", "duplicate_serial", "ploam", "reboot_olt", "rogue", "set_port", "switch_over")
)
_VIOLENCE = (0.05, 0.1, 0.3, 1.0)
"""A sequence's weight for those two sets. At 1, there is seldom an ONU in service to act on."""
_CALM_SHARE = 0.08
_COMPARED_SHARE = 0.1
_FOLLOW_UP_SHARE = 0.3
"""The chance that a disturbance is followed by its own repair, and twice the chance that any action is repeated."""
_REPAIR_SHARE = 0.05
"""For each disturbance that lasts, the chance that the next action is a repair."""
_PATIENCE_SHARE = 0.04
"""While no ONU is in service, the chance that the next gap waits for one."""


def states_of(standard: Standard) -> list[State]:
    return list(dict.fromkeys(state for state, _ in TABLES[standard]))


class ActionGenerator:
    """Plays harmless actions, then gentle ones, then any; and then has everything repaired.

    Each sequence has its own random half of the actions. Faults that need a few actions in a row are then met sooner,
    and no action hides another's effect in every sequence.
    """

    def __init__(self, harness: ActionHarness, rng: Random, pairs: set[Pair]) -> None:
        self.cases = 0
        self._harness = harness
        self._rng = rng
        self._pairs = pairs
        self._standard = harness.port.standard
        self._serial: str | None = None
        self._violence = rng.choice(_VIOLENCE)
        self._last_name: str | None = None
        self._just_disturbed = False
        self._weights = {name: self._weight(name) for name in DRAWERS if rng.random() < 0.5}

    def _weight(self, name: str) -> float:
        spec = self._standard.spec
        if name in _CAUSE_OUTAGE:
            return self._violence
        if name in _UPSET_THE_PORT:
            return self._violence / 2
        if name in _OF_WAVELENGTHS:
            return 2 if spec.tunable else 0.2
        if name in _OF_PTP:
            return 0.2 if spec.tdm else 2
        return 1

    async def explore(self, cases: int) -> None:
        harmless = [name for name, kind in action_types().items() if kind.reads_only or name in HARMLESS]
        calm_cases = int(cases * _CALM_SHARE)
        await self._play(calm_cases, {name: 3 if name in ("offer", "provision") else 1 for name in harmless})
        await self._play(calm_cases // 2, {name: self._weight(name) for name in ("attenuate", *sorted(GENTLE))})
        await self._play(cases - self.cases, self._weights)
        await self._harness.play(Recover())
        if self._rng.random() < _COMPARED_SHARE:
            await self._harness.play(Compare())

    async def _play(self, cases: int, weights: dict[str, float]) -> None:
        harness = self._harness
        for _ in range(cases):
            action = self._draw_repair() or self._draw_action(weights)
            serial = action.get("onu", self._serial)
            if serial in harness.engine.drop_of:
                self._pairs.add(
                    Pair(self._standard.value, "onu", harness.onu(serial).state.value, "action", action["do"])
                )
            self.cases += 1
            disturbances_before = len(harness.disturbances.lasting)
            await harness.play(Act(action))
            self._last_name = action["do"]
            self._just_disturbed = len(harness.disturbances.lasting) > disturbances_before
            await self._leave_gap()

    def _draw_repair(self) -> ActionData | None:
        lasting = self._harness.disturbances.lasting
        if self._just_disturbed and self._rng.random() < _FOLLOW_UP_SHARE:
            return lasting[-1].repair
        if self._rng.random() >= min(0.5, _REPAIR_SHARE * len(lasting)):
            return None
        return self._rng.choice(lasting).repair

    def _draw_action(self, weights: dict[str, float]) -> ActionData:
        """Mostly stay with one ONU, since actions interfere with each other where they meet."""
        harness = self._harness
        rng = self._rng
        serials = list(harness.engine.drop_of)
        if not serials:
            name = "add_onu"
        elif self._last_name in weights and self._serial in serials and rng.random() < _FOLLOW_UP_SHARE / 2:
            name = self._last_name
        else:
            [name] = rng.choices(list(weights), list(weights.values()))
            if self._serial not in serials or rng.random() < 0.3:
                in_service = [onu.name for onu in harness.port.onus if onu.in_service and onu.name in serials]
                self._serial = rng.choice(serials + 3 * in_service)
        onu = harness.onu(self._serial) if self._serial in serials else None
        return Arguments(rng, harness.engine, self._serial, onu).draw(name)

    async def _leave_gap(self) -> None:
        """Leave none, a few frames, up to seconds, or the time until the ONU is in some state, however short-lived."""
        rng = self._rng
        wait = self._harness.wait_briefly
        kind = rng.random()
        if rng.random() < _PATIENCE_SHARE and not any(onu.in_service for onu in self._harness.port.onus):
            await wait(Wait(2 * FRAMES_PER_S, self._serial, until="in-service"), max_steps=80)
        elif kind < 0.2:
            await wait(Wait(rng.randint(1, 4)), max_steps=12)
        elif kind < 0.34:
            await wait(Wait(round(FRAMES_PER_S * 10 ** rng.uniform(-3, -0.5))), max_steps=12)
        elif kind < 0.352:
            await wait(Wait(round(FRAMES_PER_S * 10 ** rng.uniform(-0.5, 1.2))), max_steps=120)
        elif kind < 0.365:
            await wait(Wait(FRAMES_PER_S // 4, self._serial, rng.choice(states_of(self._standard))), max_steps=40)
