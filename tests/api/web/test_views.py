"""What the views say, and that it is in sight in a small window."""

import re

import pytest

sync_api = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
expect = sync_api.expect

ONU = "PONE00000001"
SMALL, LAPTOP = (1024, 768), (1366, 768)


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def one_onu(standard="g-pon", **onu):
    return {"ports": [{"standard": standard, "onus": [{"serial": ONU, **onu}]}]}


def test_one_frame_of_a_full_upstream_is_full_and_lists_its_grants(visit):
    page, _ = visit("bandwidth", "1.35s", "view=upstream", size=SMALL)
    press(page, "Live")
    expect(page.locator(".lesson")).to_contain_text("every 32nd burst")
    press(page, "One frame")
    expect(page.locator(".one-frame h3")).to_have_text("100% of the frame is granted")
    rows = page.locator(".bwmap tbody tr")
    expect(rows).to_have_count(4)
    expect(rows.last).to_be_in_viewport(ratio=1)
    _, _, size, mbps, report = rows.first.locator("td").all_inner_texts()
    assert int(size.replace(",", "")) == pytest.approx(100e6 * 125e-6 / 8, rel=0.01)
    assert mbps == "100.0" and report != "0"
    lit = sum(part.bounding_box()["width"] for part in page.locator(".one-frame rect.data").all())
    assert lit > 0.98 * page.locator(".one-frame rect.allowed").bounding_box()["width"]


def test_the_ladder_shows_a_round_trip_broadcasts_and_flags(visit):
    page, server = visit(one_onu(distance_km=10), "20ms", size=SMALL)
    expect(page.locator(".rung.grant").last).to_contain_text("Ranging grant")
    answer = page.locator(".message", has_text="Serial_Number_ONU").last
    expect(answer).to_contain_text(re.compile("13[234] µs after the grant"))  # the ONU takes 35 ± 1 µs
    sent, arrived = (
        float("".join(time.split(" at ")[1].split())) for time in answer.locator("time").all_text_contents()
    )
    assert arrived - sent == pytest.approx(49e-6, abs=1.1e-6)
    expect(page.locator(".message", has_text="Assign_ONU-ID").first).to_contain_text("to all")
    ranging_time = page.locator(".message", has_text="Ranging_Time").first
    expect(ranging_time).not_to_contain_text("to all")
    ranging_time.click()
    flag = page.locator(".field", has_text="protection path")
    expect(flag.locator(".value")).to_have_text("no")
    expect(flag.locator(".doc")).to_contain_text("Whether")
    server.do("stretch", onu=ONU, metres=2)
    server.run("500ms")
    expect(page.locator(".rungs")).to_contain_text("stretch")
    for internal in "copies", "picked", "passage":
        expect(page.locator("main")).not_to_contain_text(internal)


def test_an_answer_that_collided_does_not_reach_the_olt(visit):
    page, server = visit("ranging", "1.5s")
    serial = server.get("events", event="collision")["events"][0]["serials"][0]
    page.locator(".branch", has_text=serial).click()
    expect(page.locator(".message.lost").first).to_contain_text("lost: collided")
    expect(page.locator(".message.lost .arrived")).to_have_count(0)


def test_a_step_to_an_answer_shows_its_arrival_later(visit):
    page, server = visit(one_onu(distance_km=10), "1ms")
    while not any(event["name"] == "Serial_Number_ONU" for event in server.post("step", to="message")["events"]):
        pass
    answer = page.locator(".message", has_text="Serial_Number_ONU").first
    expect(answer).to_be_visible()
    server.run("1ms")
    expect(answer.locator(".arrived")).to_be_visible()


def test_an_onu_that_only_fec_keeps_up_is_not_green(visit):
    page, _ = visit(one_onu(loss_db=28, launch_dbm=-1.4, distance_km=2), "500ms", "view=power", size=SMALL)
    for place in ".branch.onu", ".heading", ".power .warning":
        expect(page.locator(place)).to_contain_text("1.45 dB too weak: only FEC keeps it up")
    expect(page.locator(".badge.good")).to_have_count(0)
    upstream = page.locator(".power .card").first
    for name, value in ("Margin to sensitivity", "−1.45"), ("Margin to overload", "+21.40"), ("Bit error", "× 10"):
        reading = upstream.locator(".readings div", has_text=name)
        expect(reading).to_contain_text(value)
        expect(reading).to_be_in_viewport(ratio=1)
    name = upstream.locator(".named-limit text", has_text="Sensitivity").bounding_box()
    figure = upstream.locator(".level text").first.bounding_box()
    assert figure["x"] + figure["width"] < name["x"]


def test_penalties_have_two_decimals(visit):
    page, _ = visit("point-to-point", "100ms", "view=power")
    expect(page.locator(".power .legend")).to_contain_text("0.45 dB")
    page.locator(".branch.port").nth(1).click()
    expect(page.locator(".power .legend")).to_contain_text("0.25 dB")


def test_all_states_are_in_sight_and_o7_outlasts_the_power(visit):
    page, _ = visit("tuning-classes", "100ms", "view=states", size=SMALL)
    for width, height in SMALL, LAPTOP:
        page.set_viewport_size({"width": width, "height": height})
        for name in "O1.1", "O8.2", "O9":
            expect(page.locator(".node", has_text=name)).to_be_in_viewport(ratio=0.99)
        expect(page.locator(".machine")).not_to_contain_text("…")
    page.locator(".node", has_text="O7").click()
    expect(page.locator(".card", has_text="O7 ·")).to_contain_text("after losing power, it comes back in O7")


def test_an_instance_is_given_in_hex_and_in_decimal_and_a_hidden_trace_stays_hidden(visit):
    page, server = visit("no-service", "2s", "view=mib&onu=PONE00000002")
    expect(page.locator(".trace")).to_contain_text("Hidden until you ask for the diagnosis")
    expect(page.locator(".node.drops")).to_have_count(0)
    server.post("teaching/reveal")
    instance = server.do("trace", onu="PONE00000002")["dropped_by"]["instance"]
    expect(page.locator(".page .stack")).to_contain_text(f"0x{instance:04x} ({instance} in decimal)")


def test_the_tree_follows_an_onu_into_power_saving(visit):
    page, server = visit("power-saving", "10ms")
    expect(page.locator(".subject")).to_contain_text("awake")
    server.run("10s")
    expect(page.locator(".branch.onu .chip")).to_have_text(["dozing", "asleep", "asleep"])
    page.locator(".branch.onu").nth(1).click()
    expect(page.locator(".subject")).to_contain_text("cyclic sleep")


def test_the_spare_feeder_takes_over_and_can_be_cut(visit):
    page, server = visit("type-b", "200ms")
    port = page.locator(".branch.port")
    port.click()
    spare = page.get_by_role("group", name="Spare feeder")
    press(spare, "Switch over")
    expect(page.locator(".notice")).to_contain_text("Switch over")
    server.run("50ms")
    expect(port).to_contain_text("on spare feeder")
    press(page.get_by_role("group", name="Feeder", exact=True), "Cut")
    expect(page.locator(".branch", has_text="not in use")).to_contain_text("cut")
    expect(page.locator(".strand.dark")).to_have_count(0)
    press(spare, "Cut")
    expect(port).to_contain_text("spare cut")
    expect(page.locator(".onu .strand.dark")).to_have_count(16)
    press(spare, "Repair")
    expect(port).not_to_contain_text("spare cut")
