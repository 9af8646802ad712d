"""Each exercise meets its expectations, and its page's commands and bold figures are true."""

import re
import shlex
from contextlib import ExitStack
from pathlib import Path

import pytest
from support.served_page import served

from ponemu.lab import Lab
from ponemu.lab.config.shipped import shipped
from ponemu.protocol import pmd
from ponemu.protocol.errors import ActionError
from ponemu.protocol.explain.ploam import explain_ploam
from ponemu.protocol.standards import Standard
from ponemu.tools.cli.main import main

DOCS = Path(__file__).parents[3] / "docs"
EXERCISES = list(shipped("exercises"))
ONU1, ONU2, ONU3, ONU4, ONU5 = (f"PONE0000000{number}" for number in range(1, 6))


def page_of(name):
    return (DOCS / "tutorial" / "exercises" / f"{name}.md").read_text(encoding="utf-8")


def first(lab, event, since=0, **fields):
    return next(one for one in lab.events(event, **fields) if one["t"] >= since)


def field(event, standard, name):
    return explain_ploam(standard, bytes.fromhex(event["hex"]), event["direction"]).find(name).value


def ms(seconds, digits=0):
    return f"{seconds * 1e3:.{digits}f} ms"


def optics(lab):
    return lab._session.plan.ports[0].olt.optics


def activation(lab):
    lab.run()
    operating = first(lab, "state", onu=ONU1, to="O5")["t"]
    yield ms(operating)
    yield ms((uploaded := first(lab, "mib_uploaded", onu=ONU1))["t"])
    yield len(lab.events("ploam", onu=ONU1, direction="up", t={"max": operating - 1e-6}))
    yield len(lab.events("omci", onu=ONU1, name="MIB upload next response", t={"max": uploaded["t"]}))
    yield ms(first(lab, "state", 2.2, onu=ONU1, to="O1")["t"] - first(lab, "state", 2.2, onu=ONU1, to="O6")["t"])


def ranging(lab):
    lab.run("1.5s")
    for purpose in "ranging", "discovery":
        yield f"{first(lab, 'quiet_window', purpose=purpose)['duration_s'] * 1e6:.0f} µs"
    equalized_us = lab._session.olt.port(0).teqd_ticks / 9953.28
    near_us, far_us = (equalized_us - lab.onu(serial)["eqd_bits"] / 1244.16 for serial in (ONU1, ONU4))
    yield from (f"{us:.1f} µs" for us in (near_us, far_us, (far_us - near_us) / 18))
    yield f"{(lab.onu(ONU3)['distance_km'] - lab.onu(ONU2)['distance_km']) * 1000:.0f} m"
    found_at = [event["t"] for event in lab.events("discovered", port=1)]
    yield 48 - found_at.count(found_at[0])
    yield len(set(found_at))
    before = lab.onu(ONU2)["eqd_bits"]
    lab.run()
    yield f"{before - lab.onu(ONU2)['eqd_bits']} bits"


def burst_profiles(lab):
    lab.run("3.2s")
    yield f"{lab._session.plan.ports[0].head.receivers[0].acquisition_bits} bits"
    yield f"{lab.onu(ONU3)['olt_rx_dbm']:.1f} dBm"
    ratio = lab._session.context.onu_at_olt(ONU3).error_ratio
    yield f"{ratio * 1e4:.1f} × 10⁻⁴"
    yield f"{(1 - ratio) ** 12_000:.0%}"
    unprotected = lab.do("frames", since="2.6s")["count"]
    yield from (f"{count} of 100" for count in (lab.do("frames")["count"] - unprotected, unprotected))
    yield f"{1 - optics(lab).up.fec.data_bytes / optics(lab).up.fec.word_bytes:.0%}"
    yield f"{lab._session.plan.ports[0].olt.upstreams[0].profiles[0].preamble_bits} bits"


def power_levelling(lab):
    def levels_dbm():
        return [lab.onu(serial)["olt_rx_dbm"] for serial in (ONU1, ONU2, ONU3)]

    lab.run("1ms")
    at_first, up = levels_dbm(), optics(lab).up
    yield from (f"{db:g} dB" for db in (max(at_first) - min(at_first), up.overload_dbm - up.sensitivity_dbm))
    yield from (f"{dbm:g} dBm" for dbm in (up.sensitivity_dbm, up.overload_dbm))
    lab.run("1s")
    levelled = levels_dbm()
    yield f"{max(levelled) - min(levelled):g} dB"
    causes = [first(lab, "power_mode", onu=serial)["cause"] for serial in (ONU1, ONU2)]
    assert causes == ["unanswered", "ordered"]
    lab.run("2s")
    yield from (f"{dbm:g} dBm" for dbm in (at_first[1], at_first[0], levelled[0] - 12, *levels_dbm()[:2]))


def bandwidth(lab):
    yield f"{lab._session.olt.port(0).bandwidth()[0].capacity_mbps:.0f} Mbit/s"
    for duration in "1.35s", "0.5s":
        lab.run(duration)
        yield f"{round(lab.do('throughput', onu=ONU3)['tconts'][0]['granted_mbps'], -1):.0f} Mbit/s"
    lab.do("deprovision", onu=ONU4)
    with pytest.raises(ActionError) as refusal:
        lab.do("provision", onu=ONU4, vlan=100, assured_mbps=1000, max_mbps=1000)
    yield re.search(r"has (\d+)", str(refusal.value))[1] + " Mbit/s"


def no_service(lab):
    lab.run("2s")
    yield f"class {lab.do('trace', onu=ONU2)['dropped_by']['class_id']}"
    entities = {serial: lab.do("onu_mib", onu=serial)["entities"] for serial in (ONU2, ONU3)}
    yield sum(pointer["dangling"] for entity in entities[ONU2] for pointer in entity["pointers"])
    wanted = next(pointer for entity in entities[ONU3] for pointer in entity["pointers"] if pointer["dangling"])
    real = next(entity for entity in entities[ONU3] if entity["class_id"] == wanted["class_id"] == 11)
    yield from (f"{port['instance']:#06x}" for port in (wanted, real))
    yield bytes.fromhex(first(lab, "omci", onu=ONU3, name="Set response", hex={"contains": "0a000b0401"})["hex"])[8]
    yield from (f"VLAN {vlan}" for vlan in (34, 35) if lab.do("trace", onu=ONU4, vlan=vlan)["delivered"])
    yield f"class {lab.do('trace', onu=ONU4)['dropped_by']['class_id']}"
    yield len(lab.events("omci", onu=ONU5))


def rogue_onu(lab):
    lab.run("5s")
    yield len(lab.events("disabled", disabled=True, onu={"not": ONU4}))
    yield ms(first(lab, "rogue_isolated")["t"] - first(lab, "action")["t"])
    yield first(lab, "state", 4, onu=ONU4)["to"]


def tuning_classes(lab):
    lab.run()
    serials = [f"PONE000000A{number}" for number in (1, 2, 3)]
    for since in 1.5, 2.5:
        yield from (ms(first(lab, "tuned", since, onu=serial)["outage_s"] + 1e-6) for serial in serials)
    yield ms(first(lab, "state", 2.5, onu=serials[0], to="O8")["t"] - 2.5)
    yield ms(first(lab, "state", 2.5, onu="PONE000000A4", to="O5")["t"] - 2.5)


def locking(lab):
    locked, free = "PONE000000A1", "PONE000000B1"
    lab.run("1.5s")
    yield f"channel {first(lab, 'excursion', onu=locked)['channel']}"
    for order in lab.events("ploam", onu=locked, name="Adjust_Tx_Wavelength")[:4]:
        step, higher = (field(order, Standard.NG_PON2, name) for name in ("step_100mhz", "higher"))
        yield f"{step / (10 if higher else -10):+.0f} GHz"
    yield ms(first(lab, "amcc")["duration_s"], 1)
    yield from (ms(first(lab, "state", onu=serial, to="O5")["t"]) for serial in (locked, free))
    centred_dbm, tolerance_ghz = lab.onu(free)["olt_rx_dbm"], pmd.channel_plan().tolerance_ghz()
    lab.run("6.5s")
    while abs(lab.onu(free)["tx_offset_ghz"]) < tolerance_ghz - 0.1:
        lab.run("100ms")
    yield f"{lab.now_s - 2:.1f} s"
    yield f"{tolerance_ghz:g} GHz"
    lab.run()
    yield f"{lab.onu(free)['tx_offset_ghz']:.0f} GHz"
    yield f"{centred_dbm - lab.onu(free)['olt_rx_dbm']:.1f} dB"


def point_to_point(lab):
    lab.run()
    yield from (f"{first(lab, 'mib_uploaded', port=port)['t']:.2g} s" for port in range(3))
    yield from (f"{penalty_db:g} dB" for penalty_db in lab._session.engine.plant.payload_penalty_db[:2])


def sleep(lab):
    lab.run("10s")
    for serial in ONU1, ONU2, ONU3:
        report = lab.do("power_report", onu=serial)
        yield f"{report['saved_j'] / (report['saved_j'] + report['energy_j']):.0%}"
    lab.run("3s")
    yield from (ms(first(lab, "frame", onu=serial)["t"] - 10.3) for serial in (ONU1, ONU2, ONU3))
    yield ms(first(lab, "alarm", name="LOBi")["t"] - 12)


def protection(lab):
    lab.run("5s")
    shifted = first(lab, "shifted")
    yield f"{shifted['shift_km']:.1f} km"
    yield f"{-shifted['shift_bits'] / 2488.32:.1f} µs"
    yield ms(first(lab, "ploam", shifted["t"], direction="up", port=0)["t"] - 1.5)
    yield ms(first(lab, "state", 1.5, port=1, to="O1")["t"] - 1.5)


@pytest.mark.parametrize("name", EXERCISES)
def test_an_exercise_meets_its_expectations_and_gives_the_figures_on_its_page(name):
    with Lab(name) as lab:
        figures = [str(figure).replace("-", "−") for figure in globals()[name.replace("-", "_")](lab)]
        lab.run()
        assert lab.events("expectation") and not lab.failures
    assert figures == re.findall(r"\*\*(.+?)\*\*", " ".join(page_of(name).split()))


@pytest.mark.parametrize("name", EXERCISES)
def test_an_exercise_has_a_whole_page_in_the_index(name):
    _, *sections = re.split(r"^## ", page_of(name), flags=re.MULTILINE)
    assert [section.split("\n")[0] for section in sections] == ["Aim", "Steps", "Questions", "Answers"]
    questions, answers = (re.findall(r"^\d+\.", section, re.MULTILINE) for section in sections[2:])
    assert questions == answers
    assert f"ponemu serve {name} --paused" in sections[1]
    assert f"[{name}]({name}.md)" in page_of("README")


@pytest.mark.parametrize(
    "page",
    [DOCS / "tutorial/lab.md", *sorted((DOCS / "tutorial" / "exercises").glob("*.md"))],
    ids=lambda page: page.stem,
)
def test_the_commands_of_a_page_work(page, tmp_path, monkeypatch, capsys):
    """`serve` runs in a thread on a free port, and each *Next check* moves it on as the button does."""
    monkeypatch.chdir(tmp_path)
    steps = re.findall(r"^ *ponemu (.+)|^\d.*(Press \*Next check\*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    assert steps
    with ExitStack() as stack:
        server = None
        for command, presses in steps:
            words = shlex.split(command)
            if words[:1] == ["serve"]:
                assert set(words[2:]) <= {"--paused"}
                server = stack.enter_context(served(words[1] if words[1:] else None))
                monkeypatch.setenv("PONEMU_URL", server.url)
            elif presses:
                server.run_to_check()
            else:
                assert main(words) == 0, command
                printed = capsys.readouterr().out
                assert "trace" not in words or re.search(r"delivered\W+true", printed)
