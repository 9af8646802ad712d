# Every standard, with many of the keys that version 1 has.
version: 1
seed: 7
odns:
  town:
    - {kind: coexistence}
    - {kind: connector}
    - {kind: fibre, length_km: 4, name: feeder}
    - {kind: splice}
    - kind: splitter
      name: cabinet
      ways: 4
      branches:
        - - {kind: fibre, length_km: 3, name: north street}
          - {kind: splitter, ways: 8, onus: rest}
        - - {kind: attenuator, loss_db: 9}
          - {kind: onu, serial: PONE000000B2}
ports:
  - standard: g-pon
    class: B
    downstream_gbps: 2.5
    upstream_gbps: 1.25
    power_levelling: {high_dbm: -14, low_dbm: -25, measurement_error_db: 0}
    admission:
      by: password
      leave_ranged: off
      admitted: [{serial: PONE000000A1, password: 1234567890}, {serial: PONE000000A2, password_hex: "c0:ff:ee"}]
    popup: broadcast
    popup_for: 50ms
    guard_bits: 40
    preamble: aa
    delimiter: ab5983
    rekey_every: never
    signal_fail_exponent: 4
    signal_degrade_exponent: 8
    omci: {timeout: 500ms, retries: 2, audit_every: 2min, recover_after: 5s}
    onus:
      - {serial: PONE000000A1, distance_km: 0.5, loss_db: 12, launch_dbm: 2, password: 1234567890, profile: profile.yaml}
      - {serial: PONE000000A2, distance_km: 18, loss_db: 24, mode_launch_dbm: [1, -2, -5], password_hex: c0ffee}
      - {serial: PONE000000A3, timers: {to1: 5s, to2: 200ms}, response_time: 35us}
  - standard: XGSPON
    odn: town
    dual_rate: on
    encryption: yes
    upstream_fec: on
    supervise_every: 250ms
    discover_every: 500ms
    omci: {extended: on}
    onus:
      - {serial: PONE000000B1, standard: xg-pon, distance_km: 8, profile: four-port}
      - {serial: PONE000000B2, registration_id: flat 2, profile: veip-gateway}
  - standard: xg-pon
    class: N2a
    split: 32
    differential_km: 40
    burst_profiles:
      - {preamble: bb521e26, preamble_bits: 320, delimiter: a37670c9}
      - {preamble_bits: 160, delimiter: 4bde1b90, fec: on}
    ranging_profile: 0
    strong_profile: 1
    weak_profile: 1
    onus:
      - {serial: PONE000000C1, count: 2, distance_km: [2, 25]}
      - {serial: PONE000000C9, powered: off, burst_profile: 0}
  - standard: ng-pon2
    channels: 4
    spacing_ghz: 100
    band: reduced
    link_type: B
    discovery: quiet-window
    locking: on
    lock_every: 1s
    onus:
      - {serial: PONE000000D1, channel: 1, protection_channel: 2, tuning_class: 2, tuning_time: 5ms}
      - {serial: PONE000000D2, channel: 4, tunable_channels: [3, 4], calibration: loose, tx_offset_ghz: 4}
  - standard: ptp-wdm
    rate_class: 2
    amcc: transcoded
    onus: [{serial: PONE000000E1, distance_km: 12, laser_width_ghz: 10}]
scenario:
  - {at: 2s, expect: {in_service: true, mib_synced: true, count: 9}}
  - {at: 2s, do: provision, onu: PONE000000B1, vlan: 100, assured_mbps: 10, max_mbps: 100}
  - {at: 2s, do: tune, onu: PONE000000D1, channel: 3}
  - {at: 2s, do: power_on, onu: PONE000000C9}
  - {at: 2500ms, do: cut, onu: PONE000000C2}
  - {at: 4s, expect: {onu: PONE000000C2, why: {contains: cut}, state: {not: O5}}}
  - {at: 4s, expect: {event: alarm, onu: PONE000000C2, with: {raised: true}, since: 2500ms}}
  - {at: 4s, expect: {port: 3, event: tuned, count: {min: 1, max: 1}}}
  - {at: 4s, expect: {action: {do: trace, onu: PONE000000B1}, result: {delivered: true}}}
  - {at: 4s, expect: {action: {do: reboot, onu: PONE000000C2}, refused: not in service}}
