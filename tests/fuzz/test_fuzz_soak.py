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
from ponemu.protocol.omci.codes import Me
from ponemu.protocol.omci.mib import Mib
from ponemu.tools.fuzz.faults import draw_fault

UNANNOUNCED = {(Me.ONU2_G, "sys_up_time"), (Me.ANI_G, "optical_signal_level"), (Me.ANI_G, "transmit_optical_level")}
"""Readings that an ONU gives only when it is asked."""


def network(onus_by_standard):
    """Idle ONUs are polled less often than by default, since the polls would be nearly all of the work."""
    ports = []
    for standard, count in onus_by_standard.items():
        port = {
            "standard": standard,
            "supervise_every": "30s",
            "discover_every": "5s",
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
    return {
        (*name, key): value
        for name in mib
        for key, value in mib.read(*name).items()
        if (name[0], key) not in UNANNOUNCED
    }


def soak(onus_by_standard, rounds, faults_per_round, every_s):
    """Returns the number of allocated memory blocks after each round."""
    random, blocks, faults = Random(1), [], Counter()
    with Lab(network(onus_by_standard), seed=1, history=0) as lab:

        def begin(order):
            with suppress(ActionError):
                lab._drive(lab._lab.begin(parse_action(order)))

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
                lab.run(f"{lasting_ms}ms")
                for order in fault.end:
                    begin(order)
                lab.run(f"{1000 * every_s - lasting_ms}ms")
            gc.collect()
            blocks.append(sys.getallocatedblocks())
        lab.expect(in_service=True, mib_synced=True, within="120s")
        for drop, onu in enumerate(onus):
            own, copy = lab._lab.link.host.onu(drop).agent.mib, lab._lab.line(onu["serial"]).manager.mib
            assert uploadable(own) == uploadable(copy), onu["serial"]
        print(f"{lab.now_s / 3600:.2f} h, {len(onus)} ONUs, {faults.total()} faults {dict(faults)}, blocks {blocks}")
    return blocks


def test_a_short_soak():
    assert len(soak(dict.fromkeys(("g-pon", "xgs-pon", "ng-pon2", "ptp-wdm"), 2), 1, 25, 10)) == 1


@pytest.mark.campaign
def test_a_day_with_256_onus():
    blocks = soak({"g-pon": 80, "xg-pon": 48, "xgs-pon": 80, "ng-pon2": 40, "ptp-wdm": 8}, 24, 60, 60)
    assert max(blocks[18:]) < 1.02 * max(blocks[6:12])
