"""SADIS and the test images, as ONOS and VOLTHA read them."""

from contextlib import asynccontextmanager

import httpx
import pytest
from support.served import ANY_PORT, SMALL, serve_process

from ponemu.api.server.server import Server
from ponemu.lab.config import load_network
from ponemu.protocol.errors import ConfigError


@asynccontextmanager
async def sadis(plan="att", **options):
    async with Server(load_network("bbsim", service_plan=plan), openolt=ANY_PORT, sadis=ANY_PORT, **options) as server:
        url = "http://" + server.describe()["sadis"]
        async with httpx.AsyncClient(base_url=url, trust_env=False, verify=False) as client:
            yield client


async def test_a_subscriber_has_the_fields_that_onos_reads():
    async with sadis("tt") as client:
        entry = (await client.get("/v2/subscribers/BBSM000a0001-2")).json()
        assert (entry["id"], entry["uniTagList"][0]["ponCTag"]) == ("BBSM000a0001-2", 901)
        assert entry["uniTagList"][1] == {
            "serviceName": "voip",
            "uniTagMatch": 65,
            "ponCTag": 444,
            "ponSTag": 333,
            "technologyProfileId": 65,
            "upstreamBandwidthProfile": "steady",
            "downstreamBandwidthProfile": "steady",
            "isDhcpRequired": True,
            "configuredMacAddress": "2e:0a:00:01:01:01",
            **dict.fromkeys(("usPonCTagPriority", "usPonSTagPriority", "dsPonCTagPriority", "dsPonSTagPriority"), 7),
        }
        assert (await client.get("/v2/bandwidthprofiles/steady")).json() == {"id": "steady", "cir": 1280, "cbs": 128}


async def test_the_olt_and_the_default_profile_are_bbsims():
    async with sadis() as client:
        assert (await client.get("/v2/subscribers/BBSIM_OLT_10")).json() == {
            "id": "BBSIM_OLT_10",
            "hardwareIdentifier": "0a:0a:0a:0a:0a:0a",
            "ipAddress": "127.0.0.1",
            "nasId": "BBSIM_OLT_10",
            "uplinkPort": 16777216,
        }
        default = {"id": "Default", "cir": 600, "cbs": 30, "eir": 400, "ebs": 30, "air": 100000}
        assert (await client.get("/v1/bandwidthprofiles/Default")).json() == default


async def test_both_configurations_lead_to_the_same_entries():
    async with sadis() as client:
        remote = (await client.get("/v2/cfg")).json()
        static = (await client.get("/v2/static")).json()
        for part, count in (("sadis", 5), ("bandwidthprofile", 6)):
            entries = static[part]["entries"]
            url = remote[part]["integration"]["url"]
            assert len(entries) == count and entries == [(await client.get(url % one["id"])).json() for one in entries]


async def test_images_are_served_and_counted():
    async with sadis() as client:
        assert (await client.head("/images/software-image.img")).headers["content-length"] == "31668"
        assert (await client.get("/images/software-image.img")).content.startswith(b"BBSM_IMG_00002#")
        assert (await client.get("/images/wrong-image.img")).status_code == 404
        assert (await client.get("/images-count")).json() == {"requests": 2}


async def test_each_refusal_names_its_cause():
    async with sadis(allowed_hosts=["bbsim0"]) as client:
        for path, status, words in [
            ("/v2/subscribers/BBSM000a0002-1", 404, "neither the OLT nor"),
            ("/v2/subscribers/BBSM000a0001-5", 404, "no service on UNI"),
            ("/v2/bandwidthprofiles/Gold", 404, "Gold"),
            ("/v1/subscribers/BBSM000a0001-1", 400, "v2"),
            ("/v3/cfg", 404, "v1, v2"),
        ]:
            answer = await client.get(path)
            assert answer.status_code == status and words in answer.text, path
        assert (await client.post("/v2/cfg")).status_code == 405
        assert (await client.get("/v2/cfg", headers={"host": "bbsim0:50074"})).is_success
        assert "--allow-host" in (await client.get("/v2/cfg", headers={"host": "other"})).text


@pytest.mark.parametrize(
    ("network", "listeners", "words"),
    [
        ("bbsim", {"bbsim": ANY_PORT}, "needs --openolt"),
        (SMALL, {"openolt": ANY_PORT, "sadis": ANY_PORT}, "needs a service plan"),
        ("bbsim", {"openolt": ANY_PORT, "sadis": ("0.0.0.0", 0)}, "--sadis: .* --allow-unauthenticated"),
        ("bbsim", {"openolt": ANY_PORT, "bbsim": ("0.0.0.0", 0)}, "--bbsim: .* --allow-unauthenticated"),
    ],
)
def test_a_listener_that_cannot_work_or_is_exposed_is_refused(network, listeners, words):
    with pytest.raises(ConfigError, match=words):
        Server(network, **listeners)


def test_the_command_serves_another_plan():
    listeners = ("--openolt", ":0", "--bbsim", ":0", "--sadis", ":0")
    with serve_process("bbsim", "--service-plan", "dt", *listeners) as (_, ready):
        assert set(ready) == {"openolt", "bbsim", "sadis"}
        entry = httpx.get(f"http://{ready['sadis']}/v2/subscribers/BBSM000a0001-4", trust_env=False).json()
        assert entry["uniTagList"][0]["ponSTag"] == 903
