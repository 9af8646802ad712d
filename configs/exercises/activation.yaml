# Activation: a G-PON and an XGS-PON ONU go from power-on to service, and ride out a short cut but not a long one.
version: 1
seed: 1
ports:
  - standard: g-pon
    onus: [{serial: PONE00000001, distance_km: 10}]
  - standard: xgs-pon
    onus: [{serial: PONE00000002, distance_km: 10}]
scenario:
  - {at: 1s, expect: {state: O5, mib_synced: true}}

  # 20 ms without light is less than TO2, so both keep their ONU-ID and their delay.
  - {at: 1.5s, do: flap, onu: PONE00000001, down: 20ms, times: 1}
  - {at: 1.5s, do: flap, onu: PONE00000002, down: 20ms, times: 1}
  - {at: 2s, expect: {event: state, with: {from: O6, to: O5}, count: 2}}
  - {at: 2s, expect: {event: ranged, count: 2}}

  # 500 ms is more, so both start again.
  - {at: 2.2s, do: flap, onu: PONE00000001, down: 500ms, times: 1}
  - {at: 2.2s, do: flap, onu: PONE00000002, down: 500ms, times: 1}
  - {at: 4s, expect: {event: state, with: {from: O6, to: O1}, count: 2}}
  - {at: 4s, expect: {event: ranged, count: 4}}
  - {at: 4s, expect: {state: O5}}
