"""A large PON under random faults ends with all in service, equal MIBs at both ends and flat memory."""

import gc
import sys
from collections import Counter
from contextlib import suppress
from random import Random

import pytest

from ponemu.lab import Lab
from ponemu.lab.actions.base import parse_action
from ponemu.protocol.errors import ActionError
from ponemu.protocol.omci.mib import Mib
from ponemu.protocol.sim.clock import MILLISECOND
from ponemu.tools.fuzz.mutators.faults import draw_fault

READINGS = {"optical_signal_level", "transmit_optical_level", "sysuptime", "operational_channel_indication"}
"""They change by themselves, also while the OMCC is down, and MIB data sync does not count that."""


def network(onus_by_standard):
    """Idle ONUs are polled less often than by default, since the polls would be nearly all of the work."""
    ports = []
    for standard, count in onus_by_standard.items():
        port = {
            "standard": standard,
            "supervise_every": "30s",
            "discover_every": "8s",
            "omci": {"audit_every": "15min"},
        }
        onus = {"count": count, "distance_km": [1, 18]}
        if standard in ("ng-pon2", "ptp-wdm"):
            port |= {"lock_every": "30s", "protect_all": standard == "ng-pon2"}
            onus |= {"timers": {"to6": "100s"}}
        ports.append(port | {"onus": [onus]})
    return {"ports": ports}


def uploadable(mib):
    mib = Mib.from_upload(mib.snapshot())
    return {(*name, key): value for name in mib for key, value in mib.read(*name).items() if key not in READINGS}


def soak(onus_by_standard, rounds, faults_per_round, every_s):
    """Returns the number of allocated memory blocks after each round."""
    random, blocks, faults = Random(1), [], Counter()
    with Lab(network(onus_by_standard), seed=1, history=0) as lab:

        def begin(order):
            with suppress(ActionError):
                lab._drive(lab._session.begin(parse_action(order)))

        def wait(milliseconds):
            lab._drive(lab._session.run_to(lab._session.engine.now + milliseconds * MILLISECOND))

        onus, ports = lab.run()["onus"], lab.ports()
        for index, onu in enumerate(onus):
            if ports[onu["port"]]["standard"] != "ptp-wdm":
                lab.do("provision", onu=onu["serial"], vlan=100 + index, encrypted=True)
        for _ in range(rounds):
            for _ in range(faults_per_round):
                onu = random.choice(onus)
                fault = draw_fault(random, onu["serial"], onu["port"], len(ports[onu["port"]].get("channels", ())))
                faults[fault.begin["do"]] += 1
                lasting_ms = random.choice((2, 50, 300, 2000))
                begin(fault.begin)
                wait(lasting_ms)
                for order in fault.end:
                    begin(order)
                wait(1000 * every_s - lasting_ms)
            gc.collect()
            blocks.append(sys.getallocatedblocks())
        print(f"{lab.now_s / 3600:.2f} h, {len(onus)} ONUs, {faults.total()} faults {dict(faults)}, blocks {blocks}")
        lab.expect(in_service=True, mib_synced=True, within="120s")
        differing = set()
        for drop, onu in enumerate(onus):
            own, copy = (
                lab._session.link.host.onu(drop).agent.mib,
                lab._session.context.onu_at_olt(onu["serial"]).omci.mib,
            )
            differing |= {(onu["serial"], *place) for place, _ in uploadable(own).items() ^ uploadable(copy).items()}
        assert sorted(differing) == []
    return blocks


def test_a_short_soak():
    assert len(soak(dict.fromkeys(("g-pon", "xgs-pon", "ng-pon2", "ptp-wdm"), 2), 1, 25, 10)) == 1


@pytest.mark.campaign
def test_a_day_with_256_onus():
    blocks = soak({"g-pon": 80, "xg-pon": 48, "xgs-pon": 80, "ng-pon2": 40, "ptp-wdm": 8}, 24, 60, 60)
    assert max(blocks[18:]) < 1.02 * max(blocks[6:12])
