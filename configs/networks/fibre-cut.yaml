# A scenario on XGS-PON: one drop is cut and repaired, then the feeder.
version: 1
ports:
  - standard: xgs-pon
    split: 32
    onus:
      - {serial: PONE00000001, count: 4, distance_km: [2, 14]}
scenario:
  - {at: 2s, do: cut, onu: PONE00000002}
  - {at: 4s, expect: {onu: PONE00000002, state: O1}}
  - {at: 4s, expect: {onu: PONE00000001, state: O5}}
  - {at: 4s, do: repair, onu: PONE00000002}
  - {at: 7s, expect: {onu: PONE00000002, state: O5}}
  - {at: 8s, do: cut, port: 0}
  - {at: 9s, expect: {onu: PONE00000001, state: O1}}
  - {at: 9s, do: repair, port: 0}
  - {at: 12s, expect: {onu: PONE00000001, state: O5}}
