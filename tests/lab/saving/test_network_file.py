import shutil
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from random import Random

import pytest

from ponemu.lab import ActionError, AsyncLab, Lab

A, B = "PONE00000001", "PONE00000002"
STANDARDS = ("g-pon", "xg-pon", "xgs-pon", "ng-pon2", "ptp-wdm")
NETWORK = """
seed: 3
ports:
  - standard: {standard}
    onus:
      - {{serial: PONE00000001, profile: mine.yaml}}
      - {{serial: PONE00000002, distance_km: 1e1}}
scenario:
  - {{at: 0, do: attenuate, onu: PONE00000002, db: 0.5}}
  - {{at: 300ms, do: add_onu, settings: {{serial: SCEN00000001, profile: mine.yaml}}}}
  - {{at: 400ms, expect: {{action: {{do: power_on, onu: PONE00000002}}}}}}
  - {{at: 500ms, expect: {{state: O7}}}}
  - {{at: 1h, do: cut, port: 0}}
"""


@pytest.fixture
def profile(tmp_path):
    path = tmp_path / "mine.yaml"
    path.write_text("equipment_id: MINE\n")
    return path


def random_action(dice, lab, profile):
    onu = {"onu": dice.choice([row["serial"] for row in lab.onus()] * 4 + [A, "NONE00000001"])}
    name, keys = dice.choice(
        [
            *((name, onu) for name in ("cut", "repair", "repair", "power_off", "power_on", "power_on", "deactivate")),
            *((name, onu) for name in ("disable", "enable", "rekey", "reboot", "audit", "remove_onu", "deprovision")),
            *((name, onu) for name in ("inspect", "services", "trace", "frames", "throughput", "onu_mib")),
            *((name, onu) for name in ("add_subscriber", "duplicate_serial", "desync_mib", "untamper")),
            ("add_onu", {}),
            ("add_onu", {"settings": {"profile": profile, "response_time": timedelta(microseconds=35)}}),
            ("add_onu", {"settings": {"serial": A, "profile": dice.choice([profile, "four-port", "mine.yaml"])}}),
            ("attenuate", onu | {"db": dice.uniform(0, 12)}),
            ("flap", onu | {"down": timedelta(milliseconds=3), "up": "40ms", "times": 3}),
            ("provision", onu | {"vlan": dice.randint(1, 3)}),
            ("inject", onu | {"hex": dice.randbytes(70)}),
            ("inject", onu | {"direction": "down", "vlan": 1}),
            ("offer", onu | {"mbps": dice.choice([0, 1])}),
            ("dhcp_server", {}),
            ("omci_set", onu | {"class_id": "ONU-G", "values": {6: dice.randint(0, 1)}}),
            ("omci_get", onu | {"class_id": 256, "attributes": [1, "version"]}),
            (
                "quirks",
                onu | {"slow": dice.choice([False, "5ms"]), "unknown_classes": ["T-CONT"][: dice.randint(0, 1)]},
            ),
            ("tamper", {"layer": "omci", "effect": "corrupt", "probability": 0.3, "count": 2}),
            ("ploam", {"name": "Disable_Serial_Number", "fields": {"serial": A}}),
            ("tune", onu | {"channel": dice.randint(1, 4)}),
            ("send_client", onu | {"hex": "0012"}),
            ("reboot_olt", {"duration": "20ms"}),
        ]
    )
    return {"do": name, **keys}


def happenings(lab):
    """The events, but for those of checks and of refusals, which change nothing."""
    return [event for event in lab.events() if event["event"] not in ("expectation", "action", "refused")]


def replay(path, lab):
    replayed = Lab(path)
    replayed.run(f"{lab.now_s}s")
    return replayed


@pytest.mark.parametrize(
    "seed", [*range(10), *(pytest.param(seed, marks=pytest.mark.campaign) for seed in range(10, 200))]
)
def test_random_actions_replay_to_the_same_state(tmp_path, profile, seed):
    dice = Random(seed)
    (tmp_path / "net.yaml").write_text(NETWORK.format(standard=STANDARDS[seed % 5]))
    lab = Lab(tmp_path / "net.yaml", seed=seed)
    for _ in range(30):
        with suppress(ActionError):
            lab.do(random_action(dice, lab, profile))
        if dice.random() < 0.6:
            lab.run(timedelta(microseconds=dice.choice([1, 900, 30_000, 400_000])))
    saved = tmp_path / "elsewhere" / "saved.yaml"
    saved.parent.mkdir()
    lab.save(saved)
    replayed = replay(saved, lab)
    assert happenings(replayed) == happenings(lab)
    assert (replayed.onus(), replayed.ports(), replayed.frames()) == (lab.onus(), lab.ports(), lab.frames())
    assert [failure.partition(": at ")[2] for failure in replayed.failures] == [
        failure.partition(": at ")[2] for failure in lab.failures
    ]
    assert "at: 1h, do: cut" in saved.read_text()


def test_a_folder_with_a_saved_lab_and_its_profile_can_be_moved(tmp_path, profile, tmp_path_factory):
    lab = Lab({"ports": [{"standard": "g-pon", "onus": [{"serial": A, "profile": profile}]}]})
    lab.save(tmp_path / "saved.yaml")
    moved = shutil.move(tmp_path, tmp_path_factory.mktemp("moved"))
    replayed = Lab(Path(moved, "saved.yaml"))
    replayed.run()
    assert replayed.do("omci_get", onu=A, class_id="ONU2-G")["values"]["equipment_id"] == "MINE"


@pytest.mark.parametrize("written", ["0012", "1.10", "'1e1'", "off", "'true'", '"e: #\\n"', "'- a'", "0x1F"])
def test_text_keeps_its_spelling(tmp_path, written):
    (tmp_path / "net.yaml").write_text(
        f"ports: [{{standard: g-pon, onus: [{{serial: {A}, password: {written}}}]}}]", encoding="utf-8"
    )
    lab = Lab(tmp_path / "net.yaml")
    lab.run("100ms")
    lab.save(tmp_path / "saved.yaml")
    assert Lab(tmp_path / "saved.yaml")._session.plan.onus[0].onu.secret == lab._session.plan.onus[0].onu.secret


def test_a_reset_forgets_what_was_done_and_a_closed_lab_can_be_saved(tmp_path):
    with Lab() as lab:
        lab.do("cut", port=0)
        lab.reset()
        lab.do("power_off", onu=A)
    lab.save(tmp_path / "saved.yaml")
    text = (tmp_path / "saved.yaml").read_text()
    assert "power_off" in text and "do: cut" not in text and "version: 1" in text


async def test_what_no_scenario_could_repeat_is_not_saved(tmp_path, profile):
    edited = AsyncLab({"ports": [{"standard": "g-pon", "onus": [{"serial": A, "profile": profile}]}]})
    added = AsyncLab()
    await added.do("add_onu", settings={"profile": profile})
    profile.write_text("equipment_id: ANOTHER\n")
    ordered = AsyncLab()
    ordered._session.olt.port(0).set_enabled(False)
    async with AsyncLab(omci_udp=True) as managed:
        for lab, words in (edited, "edited"), (added, "edited"), (ordered, "orders"), (managed, "another program"):
            with pytest.raises(ActionError, match=f"cannot be saved: .*{words}"):
                await lab.save(tmp_path / "saved.yaml")
    assert not (tmp_path / "saved.yaml").exists()
