"""The page's exercises, glossary, picture and design loop, driven in Chromium."""

import json

import pytest

from ponemu.api.server.desk import Assignment
from ponemu.lab.config.shipped import shipped
from ponemu.lab.course.exercise import read_exercise
from ponemu.lab.course.grading import Grader
from ponemu.tools.cli.main import main

expect = pytest.importorskip("playwright.sync_api", reason="needs Playwright").expect
axe = pytest.importorskip("axe_playwright_python.sync_playwright", reason="needs axe-core").Axe()

MARKUP = "<img src=x onerror=alert(1)>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def downloaded(page, button, folder):
    with page.expect_download() as download:
        press(page, button)
    download.value.save_as(path := folder / download.value.suggested_filename)
    return path


def graded(capsys, *arguments):
    assert main(["grade", *map(str, arguments), "--json"]) == 0
    [result] = json.loads(capsys.readouterr().out)
    return result["student"], result["points"], result["out_of"]


def test_an_exercise_is_done_in_the_page_and_its_file_earns_the_points(visit, tmp_path, capsys):
    page, _ = visit("power-levelling", assignment=Assignment("ada", "secret"), size=(1024, 768))
    key = Grader(read_exercise("power-levelling"), "secret").key("ada")
    press(page, "Begin")
    expect(page.get_by_role("tab", name="Power")).to_have_attribute("aria-selected", "true")
    page.get_by_label("Your answer").fill("22")
    press(page, "Check")
    expect(page.locator(".reply")).to_contain_text("Not yet. Subtract the loss")
    for number, right in key.items():
        expect(page.locator(".sheet")).to_contain_text("Question")
        if "Next check" in page.locator(".sheet").inner_text() or number == 3:
            press(page, "Next check")
            expect(page.locator(".caption")).to_contain_text({3: "At 1 s", 4: "At 3 s", 7: "At 6 s"}[number])
        if right.question.choices:
            page.get_by_role("radio").nth("abc".index(right.value)).check()
        else:  # as a student would, from what the page shows
            reading = page.locator(".subject .readings > div", has_text="OLT receives").locator("dd")
            expect(reading).to_contain_text(f"{-right.value:.1f}")
            page.get_by_label("Your answer").fill(reading.inner_text())
        press(page, "Check")
        expect(page.locator(".reply")).to_contain_text("Right.")
        press(page, "Next")
        if "Question" not in page.locator(".sheet").inner_text():
            press(page, "Next")
    page.reload()
    expect(page.locator(".summary .fine")).to_have_count(7)
    handed_in = downloaded(page, "Download my work", tmp_path)
    assert graded(capsys, "power-levelling", handed_in, "--secret", "secret") == ("ada", 7, 7)


def test_the_menu_opens_an_exercise_whose_diagnoses_wait_to_be_asked_for(visit):
    page, _ = visit("demo")
    page.get_by_role("combobox", name="Exercise").select_option("no-service")
    expect(page.locator(".exercise h2")).to_have_text("In operation, but no service")
    press(page, "Next check")
    page.get_by_role("tab", name="Events").click()
    expect(page.locator(".entry", has_text="only PONE00000001 carries traffic")).to_have_count(1)
    expect(page.locator("body")).not_to_contain_text("left out")
    press(page, "Diagnose")
    expect(page.locator(".journal")).to_contain_text("gem-interworking was left out")
    expect(page.locator(".tree")).to_contain_text("password")


def test_terms_explain_themselves_on_hover_and_on_focus(visit):
    page, server = visit("ranging", "1s")
    tip = page.get_by_role("tooltip")
    page.locator(".sheet .term", has_text="OLT").hover()
    expect(tip).to_contain_text("Optical line terminal")
    page.keyboard.press("Escape")
    expect(tip).to_be_hidden()
    server.do("cut", onu="PONE00000001")
    server.run("2s")
    page.locator(".heading .term", has_text="LOSi").focus()
    expect(tip).to_contain_text("Loss of signal from one ONU")
    page.keyboard.press("t")
    expect(tip).to_contain_text("Initial state")


def test_a_design_is_mended_checked_run_and_downloaded(visit, tmp_path, capsys):
    page, server = visit("link-budget")
    press(page, "Begin")
    text = page.get_by_role("textbox", name="The network's text")
    expect(page.locator(".outcome h3")).to_have_text("Link budget: outside limits")
    first = text.input_value()
    press(page, "Splitter")
    press(page, "Add")
    expect(page.locator(".gutter > div")).not_to_have_count(first.count("\n") + 1)
    press(page, "Undo")
    expect(text).to_have_value(first)
    text.fill(first.replace("ways: 64", "ways: many"))
    expect(page.locator(".gutter .error")).to_have_text("8")
    expect(page.locator(".complaints")).to_contain_text("must be a whole number")
    model = shipped("answers")["link-budget"].read_text()
    text.fill(model)
    expect(page.locator(".outcome h3")).to_have_text("Link budget: ok")
    press(page, "OTDR trace")
    page.wait_for_function("() => document.querySelector('.outcome img').naturalWidth > 0")
    press(page, "Tree")
    expect(page.locator(".picture .splitter")).to_have_count(5)
    press(page, "Check my design")
    expect(page.locator(".checks")).to_contain_text("10 of 10 points")
    press(page, "Run this network")
    expect(page.locator(".tree")).to_contain_text("village")
    assert server.get("onus/FARM00000001")["olt_rx_dbm"] > -20
    assert downloaded(page, "Download", tmp_path).read_text() == model
    press(page, "Next")
    assert graded(capsys, "link-budget", downloaded(page, "Download my work", tmp_path)) == (None, 10, 10)


def test_the_picture_shows_a_cut_and_chooses_what_is_clicked(visit):
    page, server = visit("protection", "1s", "view=picture")
    server.do("cut", onu="PONE00000002")
    expect(page.locator(".picture .break")).to_have_count(1)
    page.locator(".picture .home", has_text="PONE00000013").locator(".shape").click()
    expect(page.locator(".heading h2")).to_have_text("PONE00000013")


def test_a_restart_from_elsewhere_and_an_edited_file_are_noticed(visit, tmp_path):
    file = tmp_path / "mine.yaml"
    file.write_text("ports: [{standard: g-pon, onus: [{count: 1}]}]")
    page, server = visit(file, "1s")
    expect(page.locator(".heading")).to_contain_text("In service")
    server.post("reset")
    expect(page.locator(".notice")).to_contain_text("started again, from another browser")
    lesson = {"title": MARKUP, "aim": f"*{MARKUP}* `{MARKUP}` {MARKUP}", "steps": [{"say": "Look."}]}
    file.write_text(json.dumps({"ports": [{"standard": "xgs-pon", "onus": [{"count": 2}]}], "exercise": lesson}))
    press(page, "Load it")
    expect(page.locator(".branch.onu")).to_have_count(2)
    expect(page.locator(".sheet")).to_have_text(" ".join([MARKUP] * 3))
    expect(page.locator(".changed")).to_have_count(0)


def test_the_capture_can_be_downloaded(visit, tmp_path, capsys):
    page, _ = visit("wireshark", "500ms")
    assert main(["decode", str(downloaded(page, "Download the capture", tmp_path)), "--brief"]) == 0
    assert capsys.readouterr().out.count("Ranging_Time") == 3


@pytest.mark.parametrize(("exercise", "theme"), [("bandwidth", "light"), ("tuning-classes", "dark")])
def test_axe_finds_nothing_serious_in_any_view(visit, exercise, theme):
    page, _ = visit(exercise, "1.35s", size=(1366, 768))
    page.evaluate("theme => document.documentElement.dataset.theme = theme", theme)
    press(page, "Begin")
    found = set()
    for tab in page.get_by_role("tab").all():
        tab.click()
        page.wait_for_selector(".page > *")
        for violation in axe.run(page).response["violations"]:
            if violation["impact"] in ("serious", "critical"):
                found |= {(tab.inner_text(), violation["id"], node["html"][:100]) for node in violation["nodes"]}
    assert not found
