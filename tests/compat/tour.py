"""Carries out every action once, in an order in which each succeeds, to see the keys of its result."""

from compat.describing import key_paths

from ponemu.lab import Lab

XGS, TWDM, PTP, SPARE = "PONE00000001", "PONE00000002", "PONE00000003", "PONE00000004"
NETWORK = {
    "ports": [
        {"standard": "xgs-pon", "onus": [{"serial": XGS}]},
        {"standard": "ng-pon2", "onus": [{"serial": TWDM, "channel": 1}]},
        {"standard": "ptp-wdm", "channels": 4, "amcc": "transcoded", "onus": [{"serial": PTP}]},
    ]
}
GROUP = "239.1.1.1"
ACTIONS = [
    ("provision", {"onu": XGS, "vlan": 100, "multicast_vlan": 200}),
    ("services", {"onu": XGS}),
    ("trace", {"onu": XGS}),
    ("dhcp_server", {}),
    ("add_subscriber", {"onu": XGS}),
    ("join", {"onu": XGS, "group": GROUP}),
    ("subscribers", {}),
    ("leases", {}),
    ("leave", {"onu": XGS, "group": GROUP}),
    ("remove_subscriber", {"onu": XGS}),
    ("inject", {"onu": XGS}),
    ("frames", {}),
    ("offer", {"onu": XGS, "mbps": 1}),
    ("throughput", {"onu": XGS}),
    ("offer", {"onu": XGS, "mbps": 0}),
    ("inspect", {"onu": XGS}),
    ("onu_mib", {"onu": XGS}),
    ("omci_get", {"onu": XGS, "class_id": 256}),
    ("omci_set", {"onu": XGS, "class_id": 256, "values": {"administrative_state": 0}}),
    ("omci_create", {"onu": XGS, "class_id": 272, "instance": 9}),
    ("omci_delete", {"onu": XGS, "class_id": 272, "instance": 9}),
    ("omci", {"onu": XGS, "hex": "7001490a010000008000"}),
    ("onu_alarm", {"onu": XGS, "alarm": 0}),
    ("uni_link", {"onu": XGS, "up": True}),
    ("quirks", {"onu": XGS, "always_ok": False}),
    ("desync_mib", {"onu": XGS}),
    ("audit", {"onu": XGS}),
    ("deprovision", {"onu": XGS}),
    ("rekey", {"onu": XGS}),
    ("ploam", {"onu": XGS, "name": "Request_Registration"}),
    ("burst_profile", {"guard_bits": 1024}),
    ("tamper", {"layer": "omci", "effect": "drop", "onu": XGS}),
    ("untamper", {}),
    ("upgrade", {"onu": XGS, "size_bytes": 64, "activate": False, "commit": False}),
    ("tune", {"onu": TWDM, "channel": 2}),
    ("protect", {"onu": TWDM, "channel": 3}),
    ("set_attenuation", {"onu": TWDM, "level": 1}),
    ("drift", {"onu": TWDM, "ghz_per_s": 0}),
    ("balance", {"port": 1}),
    ("empty_channels", {"port": 1, "channels": [4]}),
    ("fail_channel", {"port": 1, "channel": 1}),
    ("restore_channel", {"port": 1, "channel": 1}),
    ("send_client", {"onu": PTP, "hex": "c0ffee"}),
    ("read_client", {"onu": PTP}),
    ("change_rate", {"onu": PTP, "rate_class": 2}),
    ("add_onu", {"settings": {"serial": SPARE}}),
    ("admit", {"onu": SPARE}),
    ("attenuate", {"onu": SPARE, "db": 1}),
    ("stretch", {"onu": SPARE, "metres": 1}),
    ("flap", {"onu": SPARE, "times": 1}),
    ("cut", {"onu": SPARE}),
    ("repair", {"onu": SPARE}),
    ("onu_fault", {"onu": SPARE, "fault": "transmitter"}),
    ("rogue", {"onu": SPARE, "active": False}),
    ("power_off", {"onu": SPARE}),
    ("power_on", {"onu": SPARE}),
    ("remove_onu", {"onu": SPARE}),
    ("reboot", {"onu": XGS}),
    ("deactivate", {"onu": TWDM}),
    ("disable", {"onu": TWDM}),
    ("enable", {"onu": TWDM}),
    ("duplicate_serial", {"onu": XGS}),
    ("set_port", {"port": 1, "enabled": False}),
    ("reboot_olt", {}),
]


def result_keys():
    with Lab(NETWORK) as lab:
        record = {"run": key_paths(lab.run()), "onus": key_paths(lab.onus()), "ports": key_paths(lab.ports())}
        for name, keys in ACTIONS:
            record.setdefault(f"do {name}", key_paths(lab.do(name, **keys)))
            lab.run("100ms")
    return record
