"""The Reed-Solomon codes: how much room their parity takes, and the parity itself."""

from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from ..errors import WireError
from ..pmd import fec

if TYPE_CHECKING:  # A run needs only the sizes. Tests compute parity, so reedsolo is in the `dev` extra.
    from reedsolo import RSCodec


class ReedSolomon(NamedTuple):
    """A Reed-Solomon code. It cuts a block into codewords, of which the last may be short."""

    word_bytes: int
    data_bytes: int

    @property
    def parity_bytes(self) -> int:
        return self.word_bytes - self.data_bytes

    def coded_bytes(self, data_bytes: int) -> int:
        """Return the size of a whole block with its parity."""
        return data_bytes + self.parity_bytes * -(-data_bytes // self.data_bytes)

    def capacity_bytes(self, coded_bytes: int) -> int:
        """Return how much data a whole block of this size holds."""
        words, rest = divmod(coded_bytes, self.word_bytes)
        return words * self.data_bytes + max(0, rest - self.parity_bytes)

    def coded_offset(self, data_offset: int) -> int:
        """Return where a data byte lies once parity is inserted."""
        return data_offset + self.parity_bytes * (data_offset // self.data_bytes)

    def data_offset(self, coded_offset: int) -> int:
        """Return how many data bytes precede a place inside a block."""
        words, rest = divmod(coded_offset, self.word_bytes)
        return words * self.data_bytes + min(rest, self.data_bytes)

    def encode(self, data: bytes) -> bytes:
        return bytes(_codec(self).encode(data))

    def decode(self, coded: bytes) -> tuple[bytes, int]:
        """Return the data, and how many bytes were corrected."""
        from reedsolo import ReedSolomonError

        if 0 < len(coded) % self.word_bytes <= self.parity_bytes:
            raise WireError("fec", "bad-length")
        try:
            data, _, corrected = _codec(self).decode(coded)
        except ReedSolomonError:
            raise WireError("fec", "uncorrectable") from None
        return bytes(data), len(corrected)


RS_255_239 = ReedSolomon(fec.RS_255_239.word_bytes, fec.RS_255_239.data_bytes)
RS_248_232 = ReedSolomon(fec.RS_248_232.word_bytes, fec.RS_248_232.data_bytes)
RS_248_216 = ReedSolomon(fec.RS_248_216.word_bytes, fec.RS_248_216.data_bytes)


@cache
def _codec(code: ReedSolomon) -> "RSCodec":
    from reedsolo import RSCodec

    return RSCodec(code.parity_bytes, nsize=code.word_bytes, fcr=0, prim=0x11D, generator=2)
