"""What every generator of cases needs: a budget, and the drawing of mutations."""

from abc import ABC, abstractmethod
from dataclasses import replace
from random import Random

from ...olt.management import Layer
from ...protocol.tc.ploam import Direction
from .mutators.frames import mutate_frame
from .mutators.mutation import Hints, Mutation
from .mutators.omci import Entities, mutate_omci
from .mutators.ploam import mutate_ploam
from .steps import HISTORY, Alter, Effect, Stream
from .tap import Tap

_MUTATED_SHARE = 0.7
_SEQUENCE_EFFECTS: tuple[Effect, ...] = ("drop", "repeat", "reorder", "replay")


class Generator(ABC):
    """Draws the cases of one batch. A case is one forged or altered message, frame or burst.

    A subclass has the strategy: which node to take into which state, and what to send it there.
    """

    def __init__(self, tap: Tap, rng: Random, max_cases: int) -> None:
        self.cases = 0
        self._max_cases = max_cases
        self._rng = rng
        self._port = tap.port
        self._name_of = tap.name_of
        self._entities: Entities = ()

    @abstractmethod
    async def explore(self) -> None:
        """Play cases until all have been made."""

    @abstractmethod
    def _hints(self) -> Hints:
        """Return the values that mean something in the network at present."""

    @abstractmethod
    def _draw_bad_mic(self) -> bool:
        """Decide whether a message gets a wrong CRC or MIC."""

    @abstractmethod
    def _draw_bad_hec(self) -> bool:
        """Decide whether a mutated header of a frame or burst keeps its old CRC or HEC."""

    @property
    def _has_cases_left(self) -> bool:
        return self.cases < self._max_cases

    def _draw_mutation(self, layer: Stream, direction: Direction, message: bytes) -> Mutation:
        if layer == "omci":
            return mutate_omci(self._rng, message, self._entities)
        if layer == "ploam":
            return mutate_ploam(self._rng, self._port.ploams, direction, message, self._hints())
        repair = not self._draw_bad_hec()
        return mutate_frame(self._rng, self._port.standard, message, direction == "up", self._hints(), repair)

    def _mostly_mutated(self, layer: Layer, direction: Direction, message: bytes) -> tuple[bytes, str]:
        """Return a forged message, more often than not mutated, and a note that describes it."""
        mutation = Mutation()
        if self._rng.random() < _MUTATED_SHARE:
            mutation = self._draw_mutation(layer, direction, message)
        message = mutation.apply(message)
        name = self._name_of(layer, direction, message)
        return message, f"{name} ({mutation.note})" if mutation.note else name

    def _with_mutation(self, step: Alter, message: bytes) -> Alter:
        """Complete a step so that it mutates this message."""
        mutation = self._draw_mutation(step.layer, step.direction, message)
        bad_mic = step.layer != "frame" and self._draw_bad_mic()
        return replace(step, edits=mutation.edits, size=mutation.size, note=mutation.note, bad_mic=bad_mic)

    def _with_sequence_effect(self, step: Alter) -> Alter:
        """Complete a step so that it drops, repeats, reorders or replays a message, and leaves its bytes alone."""
        effect = self._rng.choice(_SEQUENCE_EFFECTS)
        back = self._rng.randint(1, HISTORY) if effect == "replay" else 1
        return replace(step, effect=effect, back=back)
