from contextlib import suppress

import pytest
from ncclient.transport import ssh
from support.netconf import A, B, Controller


@pytest.fixture
def connect(monkeypatch):
    """Opens a session with a lab."""
    monkeypatch.delenv("PONEMU_PASSWORD", raising=False)
    monkeypatch.setattr("ncclient.transport.session.TICK", 0.005)  # it sends only this often
    controllers = []

    def connect(lab):
        controllers.append(Controller(lab))
        return controllers[-1]

    yield connect
    for controller in controllers:
        with suppress(ssh.SSHError, OSError):
            controller.session._session.close()


@pytest.fixture
def olt(pon, connect):
    """Starts a lab with NETCONF, and returns a session with it."""

    def start(standard="xgs-pon", onus=({"serial": A, "distance_km": 10}, {"serial": B}), ports=1, **options):
        empty = [{"standard": standard, "onus": []}] * (ports - 1)
        network = {"ports": [{"standard": standard, "onus": list(onus)}, *empty]}
        return connect(pon(network, netconf=True, speed=10, **options))

    return start
