"""Whatever a release offered is still there."""

import json
from functools import cache
from pathlib import Path

import pytest
from compat.comparison import breaks
from compat.record import SECTIONS

from ponemu.lab import AsyncLab, Lab

RECORDS = {path.parent.name: json.loads(path.read_text()) for path in Path(__file__).parent.glob("v*/offered.json")}
NETWORK = {"ports": [{"standard": "xgs-pon", "onus": [{"count": 1}]}]}


@cache
def today(section):
    return json.loads(json.dumps(SECTIONS[section]()))


@pytest.mark.parametrize(("version", "section"), [(one, name) for one in sorted(RECORDS) for name in RECORDS[one]])
def test_nothing_is_gone_or_narrowed(version, section):
    assert RECORDS[version][section]
    assert breaks(RECORDS[version][section], today(section)) == []


def test_the_record_of_version_1_has_every_section():
    assert len(RECORDS["v1"]) == 13


def test_the_pon_fixture_takes_its_arguments(pon):
    lab = pon(network=NETWORK, seed=2, settle=False, http=True, openolt=False, omci_udp=True, listen=True, speed=2)
    assert isinstance(lab, Lab)
    assert all(lab.addresses[name] for name in ("http", "omci_udp", "listen"))


async def test_the_async_pon_fixture_takes_its_arguments(async_pon):
    lab = await async_pon(NETWORK, seed=2, settle=True, http=False, openolt=False, omci_udp=False, listen=False)
    assert isinstance(lab, AsyncLab)
    assert [onu["state"] for onu in lab.onus()] == ["O5"]
