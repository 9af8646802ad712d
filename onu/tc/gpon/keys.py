"""G-PON's security: one downstream key, which the ONU makes and which both ends switch to at an agreed frame."""

from ....protocol.codec.crc import omci_crc
from ....protocol.gtc import ploam
from ....protocol.sim.clock import FRAME
from ....protocol.tc.framing import Fragment, Framing
from ....protocol.tc.ploam import Direction
from ....protocol.xgtc.security import wrap_key
from ...environment import Environment

_KEY_BYTES = 16
_FRAGMENT_BYTES = 8


class GponKeys:
    """The key in use, the one that is to follow it, and the GEM ports that are encrypted."""

    __slots__ = (
        "_encrypted_ports", "_framing", "_key", "_key_index", "_next_key", "_rng", "_switch_timer", "master_key",
    )  # fmt: skip

    def __init__(self, env: Environment, framing: Framing) -> None:
        self._rng = env.rng
        self._framing = framing
        self._key: bytes | None = None
        self._next_key: bytes | None = None
        self._key_index = 0
        self.master_key: bytes | None = None
        """From mutual authentication. With it, keys no longer travel in clear."""
        self._encrypted_ports: frozenset[int] = frozenset()
        self._switch_timer = env.scheduler.timer(self._switch)

    @property
    def ploam_ik(self) -> None:
        """PLOAM messages have a CRC, which takes no key."""

    def add_omci_mic(self, message: bytes, direction: Direction) -> bytes:
        return message + omci_crc(message)

    def decrypt(self, fragment: Fragment, counter: int) -> bytes:
        if self._key and fragment.port_id in self._encrypted_ports:
            return self._framing.decrypt(fragment, self._key, counter, False)
        return fragment.payload

    def clear(self) -> None:
        self.master_key = None
        self._key = None
        self._next_key = None
        self._encrypted_ports = frozenset()
        self._switch_timer.stop()

    def set_encrypted(self, port_id: int, encrypted: bool) -> None:
        if encrypted:
            self._encrypted_ports |= {port_id}
        else:
            self._encrypted_ports -= {port_id}

    def generate(self) -> list[ploam.EncryptionKey]:
        """Make the next key, and return the messages that carry its two halves."""
        self._switch_timer.stop()
        self._next_key = self._rng.octets(_KEY_BYTES)
        self._key_index = (self._key_index + 1) % 256
        sent = wrap_key(self.master_key, self._next_key) if self.master_key else self._next_key
        halves = sent[:_FRAGMENT_BYTES], sent[_FRAGMENT_BYTES:]
        return [
            ploam.EncryptionKey(key_index=self._key_index, fragment=number, key_bytes=half)
            for number, half in enumerate(halves)
        ]

    def schedule_switch(self, superframe: int, counter: int, arrival_ticks: int) -> None:
        """Use the next key from frame `superframe` on, given the present frame's counter and arrival."""
        if self._next_key:
            frames = (superframe - counter) % self._framing.counter_modulus
            self._switch_timer.start_at(arrival_ticks + frames * FRAME - FRAME // 2)

    def _switch(self) -> None:
        self._key = self._next_key
        self._next_key = None
