# Bandwidth: a fixed, an assured and two best-effort T-CONTs share an overloaded G-PON upstream.
version: 1
seed: 1
ports:
  - standard: g-pon
    onus: [{serial: PONE00000001, count: 4, distance_km: [2, 14]}]
scenario:
  - {at: 500ms, do: provision, onu: PONE00000001, vlan: 101, fixed_mbps: 100}
  - {at: 500ms, do: provision, onu: PONE00000002, vlan: 102, assured_mbps: 200}
  - {at: 500ms, do: provision, onu: PONE00000003, vlan: 103, max_mbps: 800}
  - {at: 500ms, do: provision, onu: PONE00000004, vlan: 104, max_mbps: 800}
  - {at: 1s, do: offer, onu: PONE00000001, mbps: 900}
  - {at: 1s, do: offer, onu: PONE00000002, mbps: 900}
  - {at: 1s, do: offer, onu: PONE00000003, mbps: 900}
  - {at: 1s, do: offer, onu: PONE00000004, mbps: 900}
  - {at: 1.35s, expect: {action: {do: throughput, onu: PONE00000001}, result: {carried_mbps: {min: 98, max: 101}}}}
  - {at: 1.35s, expect: {action: {do: throughput, onu: PONE00000002}, result: {carried_mbps: {min: 196, max: 201}}}}
  - {at: 1.35s, expect: {action: {do: throughput, onu: PONE00000003}, result: {carried_mbps: {min: 450, max: 480}}}}

  # The two with guarantees fall idle. Only the assured bandwidth is lent out.
  - {at: 1.4s, do: offer, onu: PONE00000001, mbps: 0}
  - {at: 1.4s, do: offer, onu: PONE00000002, mbps: 0}
  - {at: 1.85s, expect: {action: {do: throughput, onu: PONE00000003}, result: {carried_mbps: {min: 550, max: 580}}}}

  # Alone, a best-effort T-CONT reaches its own limit.
  - {at: 1.9s, do: offer, onu: PONE00000004, mbps: 0}
  - {at: 2.25s, expect: {action: {do: throughput, onu: PONE00000003}, result: {carried_mbps: {min: 785, max: 801}}}}
