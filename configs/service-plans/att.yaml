# AT&T's workflow: Internet access behind 802.1X and DHCP, with a C-tag for each subscriber.
version: 1
workflow: att
bandwidth_profiles:
  internet-up: {cir_kbps: 10000, cbs_kbit: 1000, eir_kbps: 90000, ebs_kbit: 1000}
  internet-down: {cir_kbps: 20000, cbs_kbit: 2000, eir_kbps: 480000, ebs_kbit: 8000}
services:
  - name: hsia
    s_tag: 900
    c_tag: 900
    c_tag_allocation: unique
    upstream_bandwidth_profile: internet-up
    downstream_bandwidth_profile: internet-down
    needs_eapol: true
    needs_dhcp: true
