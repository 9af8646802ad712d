"""The OLT's side of mutual authentication by class 332: each end proves that it has the pre-shared key."""

from collections.abc import Iterable
from hmac import compare_digest

from ...protocol.omci import requests
from ...protocol.omci.authentication import ROW_BYTES, Algorithm, AuthenticationStatus, Challenges, numbered_rows
from ...protocol.omci.catalog import Value
from ...protocol.omci.codes import Me
from ...protocol.sim.clock import MILLISECOND
from .omcc import OmciError, Pause, Steps
from .procedures import ask, failure, read_values

_ENTITY = Me.ENHANCED_SECURITY, 0
_EMPTY_TABLE = bytes(1 + ROW_BYTES)
_THINKING_PAUSE = Pause(100 * MILLISECOND)
_MAX_PAUSES = 30


def authenticate(serial: bytes, key: bytes, algorithms: Iterable[Algorithm], challenge: bytes) -> Steps[bytes]:
    """Return the master session key. Raise `OmciError` with a phrase that says why there is none."""
    offered = set(algorithms)
    yield from _write(olt_crypto_capabilities=sum(algorithm.bit for algorithm in offered).to_bytes(16))
    yield from _write_table("olt_random_challenge_table", challenge)
    yield from _write(olt_challenge_status=1)

    onu_result = yield from _await("onu_authentication_result_table")
    of_onu = yield from _await("onu_random_challenge_table")
    selected = int.from_bytes((yield from _await("onu_selected_crypto_capabilities")))
    if selected not in offered:
        raise OmciError("chose an algorithm that the OLT did not offer")
    challenges = Challenges(key, Algorithm(selected), challenge, of_onu)
    if not compare_digest(onu_result, challenges.onu_result()):
        raise OmciError("has another pre-shared key than the OLT")

    yield from _write_table("olt_authentication_result_table", challenges.olt_result(serial))
    yield from _write(olt_result_status=1)
    if int.from_bytes((yield from _await("onu_authentication_status"))) != AuthenticationStatus.SUCCESS:
        raise OmciError("does not accept the OLT's proof of the pre-shared key")
    if not compare_digest((yield from _await("master_session_key_name")), challenges.master_session_key_name()):
        raise OmciError("has derived another master session key than the OLT")
    return challenges.master_session_key()


def _write(**values: Value) -> Steps[None]:
    request = requests.set_values(*_ENTITY, **values)
    if problem := failure(request, (yield from ask(request))):
        raise OmciError(f"does not support it: {problem}")


def _write_table(key: str, data: bytes) -> Steps[None]:
    for row in (_EMPTY_TABLE, *numbered_rows(data)):
        yield from _write(**{key: row})


def _await(key: str) -> Steps[bytes]:
    """Read an attribute until it is not all zeros. The ONU also announces that, but an announcement may be lost."""
    for _ in range(_MAX_PAUSES):
        _, values = yield from read_values(*_ENTITY, [key], current=False)
        value = values.get(key)
        data = b"".join(value) if isinstance(value, list) else value
        if isinstance(data, int):
            data = data.to_bytes(ROW_BYTES)
        if isinstance(data, bytes) and any(data):
            return data
        yield _THINKING_PAUSE
    raise OmciError(f"did not give its {key}")
