"""The page, driven in Chromium against a real server."""

import re

import pytest

sync_api = pytest.importorskip("playwright.sync_api", reason="needs Playwright")
expect = sync_api.expect

ONU1, ONU2, ONU3 = (f"PONE0000000{number}" for number in (1, 2, 3))
VIEWS = ["Messages", "States", "Upstream", "Power", "Spectrum", "Bandwidth", "MIB", "Events"]
MARKUP = "<img src=x onerror=alert(1)>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def show(page, view):
    page.keyboard.press(str(VIEWS.index(view) + 1))
    page.wait_for_selector(".page > *")


def branch(page, text):
    return page.locator(".branch", has_text=text).first


def test_stepping_through_an_activation_opens_each_message(visit):
    page, server = visit("activation")
    expect(page.locator(".heading .badge")).to_have_text("O1")
    for name in "Upstream_Overhead", "Upstream_Overhead":
        before = server.get("health")["t"]
        press(page, "Step")
        expect(page.get_by_role("timer")).not_to_contain_text(f"{before:.6f}"[:5] + "\u2009" + f"{before:.6f}"[5:])
        expect(page.locator(".opened h3")).to_have_text(name)
    press(page, "Next check")
    expect(page.locator(".caption")).to_contain_text("At 1 s")  # until then, each new message is opened
    expect(page.locator(".message").last).to_contain_text("1.000")
    expect(page.locator(".heading")).to_contain_text("In service")
    page.locator(".message", has_text="Ranging_Time").first.click()
    delay = page.locator(".field", has_text="delay").filter(has_text=str(server.get(f"onus/{ONU1}")["eqd_bits"]))
    delay.click()
    lit = page.locator(".byte.lit")
    expect(lit).to_have_count(4)
    assert int("".join(lit.all_inner_texts()), 16) == server.get(f"onus/{ONU1}")["eqd_bits"]
    page.locator(".byte").last.click()
    expect(page.locator('.field[aria-selected="true"]')).to_contain_text("correct")
    page.locator(".fold", has_text="MIB upload").last.click()
    page.locator(".message", has_text="MIB upload next response").last.click()
    expect(page.locator(".opened h3")).to_have_text("MIB upload next response")
    page.keyboard.press("ArrowUp")
    expect(page.locator(".opened h3")).to_have_text("MIB upload next")
    press(page, "Restart")
    expect(page.locator(".message", has_text="Ranging_Time")).to_have_count(0)


def test_cutting_bending_and_power_by_clicking(visit):
    page, server = visit("demo", "1s", f"view=states&onu={ONU2}")
    expect(page.locator(".node.present")).to_contain_text("O5")
    press(page, "Cut")
    expect(page.locator(".heading .chip", has_text="cut")).to_be_visible()
    press(page, "Run")
    expect(page.locator(".node.present")).to_contain_text("O1")
    expect(branch(page, ONU2)).to_contain_text("the fibre is cut at the drop")
    press(page, "Pause")
    branch(page, ONU3).click()
    press(page, "Bend…")
    page.get_by_label("Extra loss").fill("9")
    press(page, "Apply")
    expect(branch(page, ONU3)).to_contain_text("−30.0")
    show(page, "Power")
    expect(page.locator(".chart").first.locator(".level.outside")).to_have_count(2)
    expect(page.locator(".chart").first).to_contain_text("Low −25.0")
    press(page, "Power off")
    expect(page.locator(".notice")).to_contain_text("Power off")
    server.run("100ms")
    expect(branch(page, ONU3)).to_contain_text("is powered off")
    branch(page, "feeder").click()
    press(page, "Cut")
    expect(branch(page, ONU1).locator(".strand.dark")).to_be_visible()
    assert server.get(f"onus/{ONU1}")["onu_rx_dbm"] is None


def test_a_refusal_is_shown_and_tuning_moves_the_laser(visit):
    page, server = visit("tuning-classes", address="view=spectrum")
    press(page, "Deactivate")
    expect(page.locator(".notice")).to_contain_text("is not activated")
    server.run("100ms")
    expect(page.locator(".channel", has_text="Channel 1")).to_contain_text("3 ONUs")
    press(page, "Tune…")
    page.locator(".asking select").select_option("4")
    press(page, "Apply")
    expect(page.locator(".notice")).to_contain_text("Tune")
    server.run("100ms")
    expect(branch(page, "A1")).to_contain_text("λ4")
    laser, band = page.locator(".laser.own path"), page.locator(".channel", has_text="Channel 4").locator("rect")
    page.wait_for_function("() => !document.getAnimations().length")
    assert 0 < laser.bounding_box()["x"] - band.bounding_box()["x"] < band.bounding_box()["width"]


def test_the_timeline_shows_collisions_and_then_bursts_in_line(visit):
    page, server = visit("ranging", "1.5s", "view=upstream&onu=OPEN00000001")
    collided = {
        serial for event in server.get("events", event="collision")["events"][:5] for serial in event["serials"]
    }
    expect(page.locator(".burst.lost", has_text="collided")).to_have_count(2 * len(collided))
    expect(page.locator(".timeline")).to_contain_text("Discovery window, 248 µs")
    page.locator(".burst.lost", has_text="collided").last.click()
    expect(page.locator(".lesson")).to_contain_text("collided")
    expect(page.locator(".burst.lost.wide")).to_have_count(4)
    branch(page, ONU1).click()
    expect(page.locator(".delay")).to_have_count(4)
    press(page, "After ranging")
    expect(page.locator(".burst.wide:not(.lost)")).to_have_count(8)


def test_the_mib_marks_what_is_missing_and_a_service_gets_bandwidth(visit):
    page, server = visit("no-service", "2s", f"view=mib&onu={ONU2}")
    expect(page.locator(".node.missing")).to_contain_text("GEM interworking")
    expect(page.locator(".edge.broken")).to_have_count(1)
    press(page, "Diagnose")
    expect(page.locator(".trace")).to_contain_text("It is dropped")
    branch(page, "PONE00000004").click()
    expect(page.locator(".node.drops")).to_contain_text("VLAN filter")
    page.get_by_label("with VLAN").fill("35")
    expect(page.locator(".trace")).to_contain_text("leaves the OLT in VLAN 104")
    branch(page, ONU1).click()
    show(page, "Bandwidth")
    press(page, "Load…")
    press(page, "Apply")
    expect(page.locator(".notice")).to_contain_text("Offer")
    server.run("350ms")
    expect(page.locator(".tcont.own .strong.end")).to_have_text(re.compile(r"^3\d\d\.\d$"))


def test_the_keyboard_alone_will_do(visit):
    page, server = visit("demo", "1s")
    keys, focused = page.keyboard, page.locator(":focus")

    def tab_to(selector):
        for _ in range(40):
            keys.press("Tab")
            if page.locator(f"{selector}:focus").count():
                return
        pytest.fail(f"Tab never reaches {selector}")

    expect(page.locator(".rung").first).to_be_visible()
    tab_to(".branch")
    keys.press("ArrowDown")
    expect(page.locator(".heading h2")).to_have_text(ONU2)
    tab_to('[aria-label="Drop"] [aria-expanded]')
    keys.press("Enter")
    keys.type("4\n")
    expect(branch(page, ONU2)).to_contain_text("4 dB")
    expect(focused).to_have_text("Bend…")
    tab_to(".rung")
    keys.press("Home")
    expect(page.locator(".opened h3")).to_have_text("Upstream_Overhead")
    tab_to(".field")
    keys.press("End")
    expect(page.locator(".byte").last).to_contain_class("lit")
    keys.press("3")
    expect(page.locator(".timeline")).to_be_visible()
    tab_to(".timeline")
    keys.press("ArrowDown")
    expect(page.locator(".lesson")).to_contain_text(f"{ONU1}: too strong")
    keys.press("+")
    expect(page.locator(".toolbar")).to_contain_text("158 µs from")
    keys.press("7")
    expect(page.locator(".entities")).to_be_visible()
    tab_to(".node")
    keys.press("End")
    expect(page.locator(".stack h3").first).to_have_text("T-CONT")
    keys.press("/")
    keys.type("0022\n")
    expect(focused).to_contain_text("PONE00000022")
    keys.press("ArrowUp")
    keys.press("Home")
    keys.press("ArrowLeft")
    expect(focused).to_have_attribute("aria-expanded", "false")
    keys.press("[")
    expect(page.get_by_label("Speed")).to_have_value("0.1")
    keys.press("p")
    expect(page.get_by_role("timer")).to_contain_text("Running")
    keys.press("n")
    expect(page.get_by_role("timer")).to_contain_text("Paused")
    keys.press("?")
    expect(page.get_by_role("dialog")).to_be_visible()
    assert server.get("health")["speed"] == 0.1


def test_names_and_wire_strings_stay_text(visit, tmp_path):
    (tmp_path / "profile.yaml").write_text(f'equipment_id: "{MARKUP[:19]}>"')
    network = tmp_path / "<b>net.yaml"
    network.write_text(f"""
ports:
  - standard: g-pon
    odn: [{{kind: fibre, length_km: 5, name: "{MARKUP}"}}, {{kind: splitter, ways: 32, onus: rest}}]
    onus: [{{serial: "{b"<i>x1234".hex()}", profile: profile.yaml}}]
scenario:
  - {{at: 1s, do: cut, element: "{MARKUP}"}}
  - {{at: 1s, expect: {{why: "{MARKUP}"}}}}
""")
    page, _ = visit(network, "1.2s", f"onu={MARKUP}&view=__proto__")
    expect(page.locator(".menu")).to_contain_text("<b>net")
    expect(page.locator(".heading")).to_contain_text(f"cut at the {MARKUP}")
    page.get_by_role("option", name="Get response ONU2-G").first.click()
    expect(page.locator(".opened h3")).to_have_text("Get response")
    for view in VIEWS:
        show(page, view)
        if view == "MIB":
            page.get_by_label("Entity", exact=True).select_option("257/0")
            page.locator("h1").click()
            expect(page.locator(".attributes").first).to_contain_text(MARKUP[:19])
        assert not page.locator("img, h1 b, .serial *").count()
    expect(page.locator(".journal")).to_contain_text(MARKUP)


def test_every_view_draws_a_full_port_wavelength_ports_and_an_empty_one(visit):
    standards = ["ng-pon2", "ptp-wdm"]
    big = {"standard": "xgs-pon", "omci": {"enabled": False}, "onus": [{"count": 256, "distance_km": [1, 20]}]}
    ports = [big, *({"standard": standard, "onus": [{"count": 1}]} for standard in standards), {"standard": "g-pon"}]
    page, _ = visit({"ports": ports}, "150ms")
    expect(page.locator(".tally")).to_have_text("258of 258 ONUs in service")
    expect(page.locator(".branch.onu")).to_have_count(256)
    for port in range(len(ports)):
        branch(page, f"Port {port}").click()
        for view in VIEWS:
            show(page, view)
            assert "Nothing to show" not in page.text_content(".page")
    branch(page, "Port 0").click()
    show(page, "Power")
    expect(page.locator(".level")).to_have_count(512)


def test_the_page_asks_for_the_token_and_follows_added_onus(visit):
    page, server = visit("activation", token="open-sesame")
    page.get_by_label("Token").fill("open-sesame")
    press(page, "Connect")
    expect(page.locator(".branch.onu")).to_have_count(2)
    serial = server.do("add_onu", port=1)["serial"]
    branch(page, serial).click()
    server.do("remove_onu", onu=serial)
    expect(page.locator(".branch.onu")).to_have_count(2)
    expect(page.locator(".heading h2")).to_have_text("Port 1")
    for name, attribute, value in (
        ("Dark theme", "data-theme", "dark"),
        ("Large print, for a projector", "data-size", "large"),
    ):
        press(page, name)
        page.reload()
        expect(page.locator("html")).to_have_attribute(attribute, value)


def test_what_was_done_is_saved_as_a_network(visit):
    page, server = visit("demo", run="100ms")
    server.do("cut", onu=ONU1)
    with page.expect_download() as download:
        press(page, "Save what was done")
    assert f"{{at: 100ms, do: cut, onu: {ONU1}}}" in download.value.path().read_text()
