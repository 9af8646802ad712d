# Deutsche Telekom's workflow: an S-tag for each subscriber, whose own VLANs pass unchanged. Nothing is trapped.
version: 1
workflow: dt
bandwidth_profiles:
  internet-up: {cir_kbps: 10000, cbs_kbit: 1000, eir_kbps: 90000, ebs_kbit: 1000}
  internet-down: {cir_kbps: 20000, cbs_kbit: 2000, eir_kbps: 480000, ebs_kbit: 8000}
services:
  - name: hsia
    s_tag: 900
    s_tag_allocation: unique
    c_tag: 4096  # any
    uni_tag_match: 4096
    upstream_bandwidth_profile: internet-up
    downstream_bandwidth_profile: internet-down
