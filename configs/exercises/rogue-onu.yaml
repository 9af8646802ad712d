# The rogue ONU: one laser stays on and drowns its neighbours, until the OLT finds and stops it.
version: 1
seed: 1
ports:
  - standard: g-pon
    split: 16
    onus: [{serial: PONE00000001, count: 6, distance_km: [2, 12]}]
scenario:
  - {at: 1s, expect: {state: O5}}

  - {at: 1.9995s, do: rogue, onu: PONE00000004}
  - {at: 3s, expect: {event: rogue_isolated, onu: PONE00000004, count: 1}}
  - {at: 3s, expect: {event: collision, since: 2s}}
  - {at: 3s, expect: {onu: PONE00000004, state: O7}}
  - {at: 3s, expect: {state: O5, count: 5}}

  # Its owner tries switching it off and on again.
  - {at: 3.5s, do: power_off, onu: PONE00000004}
  - {at: 4s, do: power_on, onu: PONE00000004}
  - {at: 5s, expect: {onu: PONE00000004, state: O7}}

  # It is mended, and let back.
  - {at: 5.5s, do: rogue, onu: PONE00000004, active: false}
  - {at: 5.5s, do: enable, onu: PONE00000004}
  - {at: 7s, expect: {state: O5}}
