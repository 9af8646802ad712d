"""The hosts of a service plan, behind an OLT that has no controller."""

from ponemu.lab import Lab

ONU = "OPEN00000001"
PLAN = "services: [{name: tv, c_tag: 100, needs_dhcp: true, needs_igmp: true, groups: [239.1.1.1]}]"


def test_a_host_starts_with_its_service_and_again_after_a_cut_or_a_reset(tmp_path):
    (tmp_path / "plan.yaml").write_text(PLAN)
    network = {"service_plan": str(tmp_path / "plan.yaml"), "ports": [{"standard": "g-pon", "onus": [{"count": 2}]}]}

    def hosts_after(duration):
        lab.run(duration)
        return [(one["onu"], one["name"], one["address"], list(one["groups"])) for one in lab.do("subscribers")]

    with Lab(network, link="memory") as lab:
        for _ in range(2):
            lab.run()
            lab.do("provision", onu=ONU, vlan=200)
            assert hosts_after("2s") == []
            lab.do("deprovision", onu=ONU, vlan=200)
            lab.do("provision", onu=ONU, vlan=100)
            assert hosts_after("2s") == [(ONU, "tv-0", "10.0.0.2", ["239.1.1.1"])]
            assert [event["joined"] for event in lab.events("igmp")] == [True]
            lab.do("cut", onu=ONU)
            assert hosts_after("3s") == [(ONU, "tv-0", None, ["239.1.1.1"])]
            lab.do("repair", onu=ONU)
            assert hosts_after("10s") == [(ONU, "tv-0", "10.0.0.2", ["239.1.1.1"])]
            lab.reset()
