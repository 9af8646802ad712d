# Internet, voice and television for two homes: DHCP, VLAN translation, an S-tag and multicast with IGMP.
version: 1
seed: 1
ports:
  - standard: xgs-pon
    split: 32
    onus:
      - {serial: PONE00000001, distance_km: 3, profile: four-port}
      - {serial: PONE00000002, distance_km: 12, profile: veip-gateway}
scenario:
  # The first home has a port for each service. The second has a gateway that tags its own frames.
  - {at: 2s, do: provision, onu: PONE00000001, uni: 0, vlan: 101, s_vlan: 1000, max_mbps: 300, encrypted: true}
  - {at: 2s, do: provision, onu: PONE00000001, uni: 1, vlan: 200, priority: 5, fixed_mbps: 1}
  - {at: 2s, do: provision, onu: PONE00000001, uni: 2, vlan: 300, multicast_vlan: 3000, assured_mbps: 2}
  - {at: 2s, do: provision, onu: PONE00000002, customer_vlan: 10, vlan: 102, s_vlan: 1000, multicast_vlan: 3000}
  - {at: 2s, do: dhcp_server, network: 10.0.0.0/24}
  - {at: 3s, do: add_subscriber, onu: PONE00000001, name: laptop, uni: 0}
  - {at: 3s, do: add_subscriber, onu: PONE00000001, name: phone, uni: 1}
  - {at: 3s, do: add_subscriber, onu: PONE00000001, name: tv, uni: 2, groups: [239.1.1.1]}
  - {at: 3s, do: add_subscriber, onu: PONE00000002, name: gateway, vlan: 10}
  - at: 4s
    expect: {event: dhcp, with: {state: bound}, count: 4}
  - at: 4s
    expect: {action: {do: leases}, result: {contains: {vlans: [1000, 102]}}}

  # Only the television that has joined gets the stream.
  - {at: 4s, do: inject, vlan: 3000, group: 239.1.1.1, size: 1362, count: 20}
  - at: 5s
    expect:
      action: {do: subscribers}
      result: {contains: {name: tv, groups: {239.1.1.1: 20}}}
  - at: 5s
    expect: {action: {do: frames, onu: PONE00000002, since: 4s}, result: {count: 0}}

  # The fourth port has no service, and the trace says what is missing.
  - at: 5s
    expect:
      action: {do: trace, onu: PONE00000001, uni: 3}
      result: {delivered: false, dropped_by: {class_id: 47}}
