# Turk Telekom's workflow: Internet, voice, video and multicast, told apart by their VLANs at the UNI.
# The tags and tech profile IDs are those that VOLTHA's system tests expect.
version: 1
workflow: tt
bandwidth_profiles:
  internet-up: {cir_kbps: 10000, cbs_kbit: 1000, eir_kbps: 90000, ebs_kbit: 1000}
  internet-down: {cir_kbps: 20000, cbs_kbit: 2000, eir_kbps: 480000, ebs_kbit: 8000}
  steady: {cir_kbps: 1280, cbs_kbit: 128}
  video-down: {cir_kbps: 50000, cbs_kbit: 4000}
services:
  - name: hsia
    uni_tag_match: 35
    s_tag: 900
    c_tag: 900
    c_tag_allocation: unique
    upstream_bandwidth_profile: internet-up
    downstream_bandwidth_profile: internet-down

  - name: voip
    uni_tag_match: 65
    s_tag: 333
    c_tag: 444
    tp_id: 65
    us_pon_s_tag_priority: 7
    us_pon_c_tag_priority: 7
    ds_pon_s_tag_priority: 7
    ds_pon_c_tag_priority: 7
    upstream_bandwidth_profile: steady
    downstream_bandwidth_profile: steady
    configure_mac_address: true
    needs_dhcp: true

  - name: vod
    uni_tag_match: 55
    s_tag: 555
    c_tag: 55
    tp_id: 66
    us_pon_s_tag_priority: 5
    us_pon_c_tag_priority: 5
    ds_pon_s_tag_priority: 5
    ds_pon_c_tag_priority: 5
    upstream_bandwidth_profile: steady
    downstream_bandwidth_profile: video-down
    configure_mac_address: true
    needs_dhcp: true
    needs_igmp: true
    groups: [239.1.1.1]

  - name: MC  # ONOS knows the multicast service by this name
    s_tag: 550
    c_tag: 55
    tp_id: 66
    ds_pon_s_tag_priority: 5
    ds_pon_c_tag_priority: 5
    upstream_bandwidth_profile: steady
    downstream_bandwidth_profile: video-down
