import json
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pytest import approx

from ponemu.lab import Lab
from ponemu.lab.config import load_network
from ponemu.lab.config.shipped import shipped
from ponemu.tools.cli.main import main

DOCS = Path(__file__).resolve().parents[3] / "docs"
A, B = "PONE00000001", "PONE00000002"


@pytest.fixture
def budget(capsys, tmp_path, monkeypatch):
    """Runs the command on a shipped name or on data, and returns its JSON, or its text with `text=True`."""
    monkeypatch.chdir(tmp_path)

    def run(source, *options, status=0, text=False):
        if not isinstance(source, str):
            Path("given.yaml").write_text(json.dumps(source))
            source = "given.yaml"
        assert main(["budget", source, *options, *([] if text else ["--json"])]) == status, capsys.readouterr().err
        out, err = capsys.readouterr()
        return err if status == 2 else out if text else json.loads(out, parse_constant=pytest.fail)

    return run


def line(*elements, **keys):
    return {"line": {"launch_dbm": 0, "sensitivity_dbm": -20, "elements": elements} | keys}


def fibre(km, **keys):
    return {"kind": "fibre", "length_km": km, "loss_db_per_km": 0.2, "dispersion_ps_nm_km": 0} | keys


def amplifier(gain_db=20):
    return {"kind": "amplifier", "gain_db": gain_db}


def network(*onus, standard="g-pon", **keys):
    return {"ports": [{"standard": standard, "onus": onus} | keys]}


def words(svg):
    return [node.text for node in ElementTree.parse(svg).iter("{http://www.w3.org/2000/svg}text")]


def test_the_roadm_line_gives_the_published_results(budget):
    result = budget("roadm-line", "--check")["line"]
    assert [each["input_dbm"] for each in result["amplifiers"]] == [-22, -26, -15, -14, -23]
    assert [each["osnr_db"] for each in result["amplifiers"]] == approx([30.46, 25, 24.77, 24.58, 23.36], abs=0.0051)
    assert (result["osnr_db"], result["dispersion_ps_nm"], result["problems"]) == (23.36, 680, [])


def test_the_other_published_results(budget):
    assert round(budget("railway-span")["span"]["longest_km"], 1) == 61.3
    sums = budget("transceivers")
    assert [burst["total_bits"] for burst in sums["bursts"]] == [96, 256, 2048]
    assert sums["bursts"][0]["frame_percent"] == approx(100 * 32 * 96 / 155_520, abs=0.001)
    assert sums["jitter"][0]["total_ui"] == approx(0.67, abs=0.005)
    assert round(sums["crosstalk"][0]["limits"][0]["transmitter_osnr_db"], 1) == 54.7


def test_availability_with_and_without_protection(budget):
    shared = {"name": "terminal", "mtbf_h": 99_999, "repair_h": 1, "protected": False}
    given = {"length_km": 100, "cuts_per_100_km_year": 1, "cable_repair_h": 87.6, "equipment": [shared]}
    result = budget({"availability": given})["availability"]
    assert result["unprotected"]["availability"] == approx(0.99 * 0.99999, abs=1e-11)
    assert result["protected"]["availability"] == approx(0.9999 * 0.99999, abs=1e-11)


def test_following_the_advice_mends_a_long_line(budget):
    span = [fibre(100, dispersion_ps_nm_km=3), amplifier()]
    broken = budget(line(*span * 8, required_osnr_db=25), "--check", status=1)["line"]
    assert [site["km"] for site in broken["regenerate_after"]] == [500]
    assert broken["compensation"]["add_compensators_ps_nm"] == [-2040]
    compensator = {"kind": "compensator", "dispersion_ps_nm": -1360, "loss_db": 0}
    regenerator = {"kind": "regenerator", "launch_dbm": 0}
    mended = budget(line(*span * 5, compensator, regenerator, *span * 3, required_osnr_db=25), "--check")["line"]
    assert (mended["length_km"], mended["dispersion_ps_nm"], mended["regenerate_after"]) == (800, 900, [])


@pytest.mark.parametrize(
    ("given", "verdict", "problem"),
    [
        (line(fibre(110)), "fails", "2.0 dB under its sensitivity"),
        (line(fibre(10), overload_dbm=-5), "fails", "3.0 dB over its overload"),
        (line(fibre(90), required_margin_db=3), "outside limits", "2.0 dB of margin"),
        (line(fibre(50), amplifier(), channels=80), "outside limits", "takes 9.0 dB of its gain"),
        (line(fibre(50), amplifier(8)), "outside limits", "outside its range"),
        (line(fibre(200), amplifier(30)), "fails", "under its least input"),
    ],
)
def test_a_line_names_its_problem(budget, given, verdict, problem):
    result = budget(given)
    assert result["verdict"] == verdict
    assert problem in " ".join(result["line"]["problems"])


def test_a_path_at_the_class_limit_has_no_margin_left(budget):
    onu = {"serial": A, "distance_km": 20, "loss_db": 28, "launch_dbm": 0.5}
    [result] = budget(network(onu), "--check")["ports"][0]["onus"]
    assert (result["up"]["margin_db"], result["up"]["ber"]) == (0, 1e-10)
    assert (result["down"]["margin_db"], result["down"]["worst_case_margin_db"]) == (1.75, 0)


def test_verdicts_against_the_class(budget):
    [port] = budget(network({"count": 3, "loss_db": [20, 38]}, {"count": 1, "loss_db": 5}))["ports"]
    assert [onu["verdict"] for onu in port["onus"]] == ["ok", "outside limits", "fails", "fails"]
    assert "over its overload" in port["onus"][3]["problems"][0]
    assert "differential loss of 33.0 dB" in port["problems"][0]


@pytest.mark.parametrize(("levelling", "modes"), [(True, [2, 1, 0]), ({"low_dbm": -23.5}, [2, 2, 0])])
def test_power_levelling_is_allowed_for(budget, levelling, modes):
    onus = [{"count": 1, "loss_db": db, "launch_dbm": 2} for db in (10, 14, 25)]
    [port] = budget(network(*onus, power_levelling=levelling, **{"class": "B"}), "--check")["ports"]
    assert [onu["power_mode"] for onu in port["onus"]] == modes


def test_a_bend_in_a_shared_feeder_weakens_every_standard(budget):
    def levels(*options):
        return [onu["up"]["rx_dbm"] for port in budget("street-tree", *options)["ports"] for onu in port["onus"]]

    clean = levels()
    assert levels("--bend", "2:1.5") == approx([dbm - 1.5 for dbm in clean], abs=0.002)
    assert [dbm is None for dbm in levels("--onu", "pone000000f1", "--cut", "12")] == [n == 3 for n in range(8)]


def test_a_bend_and_a_cut_show_in_the_trace_at_their_distance(budget):
    trace = budget(line(fibre(40)), "--bend", "10:3", "--cut", "25", "--trace", "t.svg")["trace"]

    def level(km):
        return min(trace["points"], key=lambda point: abs(point[0] - km))[1]

    assert [level(5), level(9.9), level(10.1), level(24.8)] == approx([-1, -1.98, -5.02, -7.96], abs=0.02)
    assert level(25) > 0 and level(26) < -36
    assert [(event["kind"], event["km"]) for event in trace["events"] if event["visible"]] == [
        ("bend", 10),
        ("cut", 25),
    ]
    assert {"10.000 km", "25.000 km"} <= set(words("t.svg"))


def test_the_scenario_is_followed_up_to_a_time(budget):
    steps = [
        {"at": "1s", "do": "attenuate", "onu": A, "db": 3},
        {"at": "2s", "do": "cut", "port": 0},
        {"at": "3s", "do": "repair", "port": 0},
    ]
    given = network({"serial": A}, {"serial": B}) | {"scenario": steps}
    for at, losses in ("0s", [20.5, 20.5]), ("1s", [23.5, 20.5]), ("2.5s", [None, None]), ("3s", [23.5, 20.5]):
        assert [onu["up"]["loss_db"] for onu in budget(given, "--at", at)["ports"][0]["onus"]] == losses


@pytest.mark.parametrize("name", ["demo", "street-tree", "reach-extender"])
def test_a_running_network_has_the_levels_of_its_budget(budget, name):
    planned = [onu for port in budget(name)["ports"] for onu in port["onus"]]
    with Lab(shipped("budgets").get(name, name), link="memory") as lab:
        running = lab.run()["onus"]
    for plan, onu in zip(planned, running, strict=True):
        assert (onu["serial"], onu["state"]) == (plan["serial"], "O5")
        assert (onu["onu_rx_dbm"], onu["olt_rx_dbm"]) == approx((plan["down"]["rx_dbm"], plan["up"]["rx_dbm"]), abs=0.1)


def test_a_name_stays_text_in_a_drawing(budget):
    budget(line(fibre(5, name="<b>&")) | {"title": "</text><script>"}, "--svg", "l.svg")
    assert {"<b>&", "</text><script>"} <= set(words("l.svg"))


@pytest.mark.parametrize("name", [*shipped("budgets"), "demo"])
def test_every_shipped_budget_prints(budget, name):
    verdict = budget(name)["verdict"]
    assert verdict == {"long-haul": "fails", "railway-span": None, "transceivers": None}.get(name, "ok")
    if verdict:
        assert budget(name, "--svg", "l.svg", "--trace", "t.svg", text=True).endswith(f"Verdict: {verdict}\n")
        assert verdict in words("l.svg")


@pytest.mark.parametrize("standard", ["g-pon", "xg-pon", "xgs-pon", "ng-pon2", "ptp-wdm"])
def test_every_standard_has_its_sums(budget, standard):
    given = network({"count": 2}, standard=standard)
    [port] = budget(given, "--check")["ports"]
    expected = [standard != "ptp-wdm", standard == "xg-pon", standard == "ng-pon2"]
    assert [bool(port[key]) for key in ("bursts", "jitter", "crosstalk")] == expected
    text = budget(given, text=True)
    assert [heading in text for heading in ("Burst overhead", "Jitter", "Crosstalk")] == expected


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("no-such", "", "no such file.*roadm-line"),
        ({}, "", "needs ports, or one of line"),
        (line({"kind": "fibre", "length_km": -1}), "", "given.yaml.*length_km.*at least 0"),
        (network(), "", "no ONUs"),
        ("roadm-line", "--cut 201", "runs from 0 to 200 km"),
        ("roadm-line", "--cut nan", "must be a number"),
        ("roadm-line", "--bend 3", "KM:DB"),
        ("roadm-line", "--at 1s", "for a network"),
        ("demo", "--at 3", "has no unit"),
        ("demo", "--onu PONE0000FFFF", "no ONU PONE0000FFFF"),
        ("transceivers", "--svg x.svg", "no path to draw"),
        ("roadm-line", "--svg x.svg --trace x.svg", "same file as --svg"),
        ("roadm-line", "--svg x.svg --trace absent/t.svg", "folder does not exist"),
        (line(fibre(1)), "--svg given.yaml", "same file as the input"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(budget, source, options, message):
    assert re.search(message, budget(source, *options.split(), status=2))
    assert not list(Path().glob("*.svg"))


ELEMENTS = st.one_of(
    st.builds(fibre, st.sampled_from([0, 1e-12, 3, 1000]), loss_db_per_km=st.sampled_from([None, 0, 10])),
    st.builds(amplifier, st.floats(0, 50)),
    st.sampled_from(["connector", "splice", "coexistence", "roadm", "multiplexer"]).map(lambda kind: {"kind": kind}),
    st.sampled_from([{"kind": "regenerator", "launch_dbm": 0}, {"kind": "splitter", "ways": 1024}]),
)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(ELEMENTS, max_size=8), st.sampled_from([[], ["--cut", "0"], ["--bend", "0:100", "--cut", "1"]]))
def test_any_line_can_be_printed_and_drawn(budget, elements, damage):
    source = line(*elements, fibre(1)) if damage else line({"kind": "splice", "loss_db": 0}, *elements)
    assert "Verdict: " in budget(source, *damage, "--svg", "l.svg", "--trace", "t.svg", text=True)
    assert not re.search(r"\b(nan|inf)\b", Path("l.svg").read_text() + Path("t.svg").read_text())


@pytest.mark.parametrize("page", ["how-to/budget.md", "design/optics.md"])
def test_the_examples_in_the_docs_work(budget, page):
    text = (DOCS / page).read_text()
    examples, commands = re.findall(r"```yaml\n(.*?)```", text, re.S), re.findall(r"^ponemu budget (.*)", text, re.M)
    assert examples
    for example in examples:
        Path("example.yaml").write_text(example)
        assert budget("example.yaml")["verdict"] in ("ok", None)
    for command in commands:
        assert budget(*shlex.split(command, comments=True), text=True)


def test_a_loss_that_the_file_does_not_give_is_shown_as_assumed(budget):
    text = budget({"ports": [{"standard": "g-pon", "onus": [{"count": 4}]}]}, text=True)
    assert "The loss is assumed" in text
    assert "assumed loss" in text
    assert "Verdict: ok" in text


@pytest.mark.parametrize(
    ("port", "onus", "problem"),
    [
        ({}, {}, "the assumed loss is 17.1 dB"),
        ({}, {"loss_db": 22}, "the loss that is left for splitting is 15.2 dB"),
        ({"odn": [{"kind": "splitter", "ways": 128, "loss_db": 18, "onus": "rest"}]}, {}, "a splitter is 18.0 dB"),
    ],
)
def test_no_splitter_loses_less_than_an_ideal_one(budget, port, onus, problem):
    report = budget({"ports": [{"standard": "g-pon", "onus": [{"count": 128, "distance_km": 20} | onus]} | port]})
    (found,) = report["ports"][0]["problems"]
    assert f"{problem}, but an ideal 1:128 splitter loses 21.07 dB" in found
    assert report["verdict"] == "outside limits"


def shared_tree(*ports):
    tree = [{"kind": "splitter", "ways": 32, "onus": "rest"}]
    return {"odns": {"street": tree}, "ports": [port | {"odn": "street", "onus": [{"count": 1}]} for port in ports]}


@pytest.mark.parametrize(
    ("standard", "channels", "span"), [("xgs-pon", 14, "1575 to 1580 nm"), ("ng-pon2", 50, "1596.2 to 1599.1 nm")]
)
def test_ports_on_one_tree_are_warned_of_the_wavelengths_that_they_share(budget, standard, channels, span):
    ptp = {"standard": "ptp-wdm", "channels": channels}
    network = shared_tree({"standard": standard}, ptp)
    assert any(span in warning for warning in load_network(network).warnings)
    assert span in budget(network)["ports"][0]["problems"][0]


def test_ports_of_one_standard_share_a_tree_if_their_wavelengths_differ():
    bands = [{"standard": "ptp-wdm", "band": band} for band in ("shared", "expanded")]
    assert not load_network(shared_tree(*bands)).warnings
