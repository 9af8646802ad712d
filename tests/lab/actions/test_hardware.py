from support.served import SMALL, A, B

from ponemu.lab import Lab
from ponemu.lab.actions import hardware


def test_onus_can_be_added_and_removed_without_end(monkeypatch):
    monkeypatch.setattr(hardware, "MAX_DROPS_PER_PORT", 3)
    odn = [{"kind": "splitter", "ways": 4, "onus": "rest"}]
    lab = Lab({"ports": [SMALL["ports"][0] | {"odn": odn}]})
    for number in range(20):
        serial = lab.do("add_onu", settings={"serial": f"TEST{number:08X}"})["serial"]
        lab.run("5ms")
        lab.do("remove_onu", onu=serial)
    assert len(lab._session.engine.onus) == 3


def test_an_added_onu_inherits_nothing_from_a_removed_one():
    lab = Lab(SMALL)
    first = lab.do("add_onu")["serial"]
    second = lab.do("add_onu")["serial"]
    lab.run()
    lab.do("add_subscriber", onu=first)
    lab.do("attenuate", onu=first, db=40)
    lab.do("flap", onu=first, down="1s", up="1ms")
    lab.do("remove_onu", onu=first)
    assert lab.do("add_onu", settings={"distance_km": 7})["serial"] == first
    lab.expect(onu=first, mib_synced=True, distance_km={"min": 6.8, "max": 7.2}, within="5s")
    lab.run("3s")
    assert [row["serial"] for row in lab.onus() if row["in_service"]] == [A, B, second, first]
    assert lab.do("subscribers") == []
