# Power levelling: four equal G-PON lasers behind unequal losses, and an OLT receiver that overloads easily.
version: 1
seed: 1
ports:
  - standard: g-pon
    class: B
    power_levelling: {high_dbm: -14, low_dbm: -25}
    onus:
      - {serial: PONE00000001, distance_km: 1, loss_db: 10.5, launch_dbm: 2}
      - {serial: PONE00000002, distance_km: 6, loss_db: 14.5, launch_dbm: 2}
      - {serial: PONE00000003, distance_km: 18, loss_db: 24, launch_dbm: 2}
      - {serial: PONE00000004, distance_km: 1, loss_db: 10.5, launch_dbm: 2, power_levelling: off}
scenario:
  - {at: 1s, expect: {onu: PONE00000001, state: O5, power_mode: 2}}
  - {at: 1s, expect: {onu: PONE00000002, state: O5, power_mode: 1}}
  - {at: 1s, expect: {onu: PONE00000003, state: O5, power_mode: 0}}
  - {at: 1s, expect: {onu: PONE00000004, in_service: false, why: {contains: overload}}}

  # One bend crosses the low threshold, and one does not.
  - {at: 1.5s, do: attenuate, onu: PONE00000001, db: 12}
  - {at: 1.5s, do: attenuate, onu: PONE00000002, db: 6}
  - {at: 3s, expect: {onu: PONE00000001, state: O5, power_mode: 1}}
  - {at: 3s, expect: {onu: PONE00000002, state: O5, power_mode: 1}}

  # An attenuator does for the fourth ONU what its laser cannot.
  - {at: 3.5s, do: attenuate, onu: PONE00000004, db: 6}
  - {at: 6s, expect: {state: O5}}
