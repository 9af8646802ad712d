"""The primer's figures against the product."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from ponemu.lab import Lab
from ponemu.protocol import pmd

DOCS = Path(__file__).parents[1] / "docs"
PRIMER = (DOCS / "tutorial/primer.md").read_text("utf-8")


def words_of(picture):
    return [text.strip() for text in ElementTree.parse(DOCS / f"images/primer-{picture}.svg").getroot().itertext()]


def test_the_budget_picture_shows_what_its_network_receives():
    network = yaml.safe_load(re.search(r"```yaml\n(.*?)```", PRIMER, re.DOTALL)[1])
    with Lab(network) as lab:
        (onu,) = lab.run()["onus"]
    assert onu["in_service"]
    assert f"−{-onu['onu_rx_dbm']:.2f} dBm" in words_of("budget")


def test_the_ranging_picture_shows_the_delays_of_a_run():
    onus = [{"serial": f"PONE000000{km:02}", "distance_km": km} for km in (2, 10, 16)]
    with Lab({"ports": [{"standard": "g-pon", "onus": onus}]}) as lab:
        delays_us = [onu["eqd_bits"] / pmd.optics("g-pon").up.rate_mbps for onu in lab.run()["onus"]]
    bars_us = [int(word) for word in words_of("ranging") if word.isdigit()]
    assert bars_us[2:12:4] == pytest.approx(delays_us, abs=1.5)  # each ONU's response time is up to 1 µs off


def test_the_table_has_the_loss_class_of_each_standard():
    classes = [pmd.optics(standard) for standard in ("g-pon", "xg-pon", "xgs-pon", "ng-pon2")]
    cells = [f"{optics.odn_class}: {optics.loss_min_db:g} to {optics.loss_max_db:g} dB" for optics in classes]
    assert " | ".join(cells) in PRIMER
