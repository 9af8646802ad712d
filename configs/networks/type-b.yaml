# Type B protection: the feeder of 16 ONUs is cut, and the spare takes over before any of them has to start again.
version: 1
ports:
  - standard: xgs-pon
    split: 16
    type_b: {extra_km: 0.8}
    onus: [{serial: PONE00000001, count: 16, distance_km: [3, 18]}]
scenario:
  - {at: 500ms, do: provision, onu: PONE00000001, vlan: 100, encrypted: true}
  - {at: 1s, do: cut, port: 0}
  - {at: 1s, do: inject, onu: PONE00000001}
  - {at: 1.05s, expect: {event: switchover, with: {to: spare, cause: loss}, count: 1}}
  - {at: 1.05s, expect: {event: frame, with: {at: nni}, count: 1}}
  - {at: 1.05s, expect: {state: O5, in_service: true, count: 16}}

  - {at: 2s, do: repair, port: 0}
  - {at: 2s, do: switch_over, to: working}
  - {at: 2.05s, expect: {state: O5, in_service: true, count: 16}}
  - {at: 2.05s, expect: {event: ranged, since: 1s, count: 0}}
