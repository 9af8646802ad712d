"""The operators' workflows, as VOLTHA sets them up."""

import pytest
from support.openolt import frame, request_type
from support.workflows import ONU, calls_of, play, provisioned


async def hosts(controller):
    return {one["name"]: (one["eapol"], one["dhcp"]) for one in await controller.rig.lab.do("subscribers")}


async def path(controller, direction, data):
    result = await controller.rig.lab.do("trace", onu=ONU, uni=0, direction=direction, hex=data.hex())
    return [(one["at"], one["vlans"]) for one in result["arrivals"]]


@pytest.mark.parametrize(
    ("workflow", "services", "expected_hosts"),
    [
        ("att", [([], [900, 900], 0, 0)], {"hsia-0": ("authenticated", "bound")}),
        ("dt", [([7], [900, 7], 0, 0)], {}),
        (
            "tt",
            [([35], [900, 900], 0, 0), ([65], [333, 444], 7, 1), ([55], [555, 55], 5, 2)],
            {"voip-0": (None, "bound"), "vod-0": (None, "bound")},
        ),
    ],
)
async def test_hosts_start_by_themselves_and_frames_pass_both_ways(workflow, services, expected_hosts):
    async with provisioned(workflow) as controller:
        assert await hosts(controller) == expected_hosts
        for at_uni, at_nni, priority, place in services:
            host = f"2e0a000100{place:02x}"
            assert await path(controller, "up", frame(*at_uni, priority=priority, source=host)) == [("nni", at_nni)]
            assert await path(controller, "down", frame(*at_nni, priority=priority, destination=host)) == [
                ("uni", at_uni)
            ]


async def test_the_video_host_joins_its_group_and_gets_the_stream():
    async with provisioned("tt") as controller:
        assert controller.igmp[0][4:8] == bytes([239, 1, 1, 1])
        header = bytes.fromhex("4500002e0000000040fd0000c0000201ef010101") + bytes(26)
        stream = frame(550, 55, priority=5, destination="01005e010101", payload=header)
        assert await path(controller, "down", stream) == [("uni", [55])]


async def test_a_host_logs_in_again_only_when_the_controller_has_locked_it_out():
    async with provisioned("att") as controller:
        assert controller.logins == 1, "the trap has moved to the subscriber's VLAN since"
        added = [call for call in calls_of("att") if call["method"] == "FlowAdd"]
        flows = [request_type("FlowAdd").FromString(bytes.fromhex(call["hex"])) for call in added]
        (for_strangers,) = [call for call, flow in zip(added, flows, strict=True) if flow.classifier.o_vid == 4091]
        (dhcp,) = [flow for flow in flows if flow.classifier.src_port == 68]
        await controller.rig.call("FlowRemove", flow_id=dhcp.flow_id)
        await play(controller, [for_strangers])
        assert (controller.logins, await hosts(controller)) == (2, {"hsia-0": ("authenticated", "idle")})
