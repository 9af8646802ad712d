# T-CONT types 1 to 5 share an overloaded G-PON upstream: each ONU offers 600 Mbit/s.
version: 1
seed: 1
ports:
  - standard: g-pon
    onus: [{serial: PONE00000001, count: 5, distance_km: [2, 18]}]
scenario:
  - {at: 2s, do: provision, onu: PONE00000001, vlan: 101, tcont_type: 1, fixed_mbps: 100}
  - {at: 2s, do: provision, onu: PONE00000002, vlan: 102, tcont_type: 2, assured_mbps: 200}
  - {at: 2s, do: provision, onu: PONE00000003, vlan: 103, tcont_type: 3, assured_mbps: 100, max_mbps: 300}
  - {at: 2s, do: provision, onu: PONE00000004, vlan: 104, tcont_type: 4, max_mbps: 500}
  - {at: 2s, do: provision, onu: PONE00000005, vlan: 105, tcont_type: 5, fixed_mbps: 50, assured_mbps: 50, max_mbps: 600}
  - {at: 3s, do: offer, onu: PONE00000001, mbps: 600}
  - {at: 3s, do: offer, onu: PONE00000002, mbps: 600}
  - {at: 3s, do: offer, onu: PONE00000003, mbps: 600}
  - {at: 3s, do: offer, onu: PONE00000004, mbps: 600}
  - {at: 3s, do: offer, onu: PONE00000005, mbps: 600}

  # Guarantees come first, then non-assured bandwidth. Best effort shares what is left.
  - {at: 3.5s, expect: {action: {do: throughput, onu: PONE00000001}, result: {carried_mbps: {min: 98, max: 101}}}}
  - {at: 3.5s, expect: {action: {do: throughput, onu: PONE00000002}, result: {carried_mbps: {min: 196, max: 201}}}}
  - {at: 3.5s, expect: {action: {do: throughput, onu: PONE00000003}, result: {carried_mbps: {min: 294, max: 301}}}}
  - {at: 3.5s, expect: {action: {do: throughput, onu: PONE00000004}, result: {carried_mbps: {min: 215, max: 275}}}}
  - {at: 3.5s, expect: {action: {do: throughput, onu: PONE00000005}, result: {carried_mbps: {min: 315, max: 375}}}}

  # Idle assured bandwidth is lent to the others; idle fixed bandwidth is not.
  - {at: 3.5s, do: offer, onu: PONE00000001, mbps: 0}
  - {at: 3.5s, do: offer, onu: PONE00000002, mbps: 0}
  - {at: 4s, expect: {action: {do: throughput, onu: PONE00000004}, result: {carried_mbps: {min: 315, max: 375}}}}
  - {at: 4s, expect: {event: collision, since: 3s, count: 0}}
  - {at: 4s, do: offer, onu: PONE00000003, mbps: 0}
  - {at: 4s, do: offer, onu: PONE00000004, mbps: 0}
  - {at: 4s, do: offer, onu: PONE00000005, mbps: 0}
