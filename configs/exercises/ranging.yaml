# Ranging and collisions: how the OLT measures distance, and what happens when 48 neighbours wake at once.
version: 1
seed: 1
ports:
  - standard: g-pon
    onus:
      - {serial: PONE00000001, distance_km: 1, response_time: 35us}
      - {serial: PONE00000002, distance_km: 10, response_time: 35us}
      - {serial: PONE00000003, distance_km: 10, response_time: 36us}
      - {serial: PONE00000004, distance_km: 19, response_time: 35us}
  - standard: g-pon
    omci: {enabled: off}
    onus: [{count: 48, distance_km: 5}]
scenario:
  - {at: 1.5s, expect: {state: O5}}
  - {at: 1.5s, expect: {onu: PONE00000002, distance_km: {min: 9.999, max: 10.001}}}
  - {at: 1.5s, expect: {onu: PONE00000003, distance_km: {min: 10.1, max: 10.105}}}
  - {at: 1.5s, expect: {event: collision, port: 1}}

  # A warm day lengthens one drop. The OLT corrects the delay without a quiet window.
  - {at: 2s, do: stretch, onu: PONE00000002, metres: 2}
  - {at: 3.5s, expect: {onu: PONE00000002, state: O5, distance_km: {min: 10.001, max: 10.003}}}
  - {at: 3.5s, expect: {event: ranged, since: 2s, count: 0}}
  - {at: 3.5s, expect: {event: collision, since: 1s, count: 0}}
