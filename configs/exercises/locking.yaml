# Locking and the AMCC: an uncalibrated NG-PON2 laser is steered to its channel, and then drifts, with and without help.
version: 1
seed: 1
ports:
  - standard: ng-pon2
    discovery: amcc
    onus: [{serial: PONE000000A1, channel: 1, calibration: none, tx_offset_ghz: -130}]
  - standard: ng-pon2
    discovery: quiet-window
    locking: off
    onus: [{serial: PONE000000B1, channel: 1, calibration: none, tx_offset_ghz: -130}]
scenario:
  - {at: 1.5s, expect: {state: O5, channel: 1, tx_offset_ghz: {min: -1, max: 1}}}
  - {at: 1.5s, expect: {event: amcc, onu: PONE000000A1}}
  - {at: 1.5s, expect: {event: quiet_window, port: 0, with: {purpose: discovery}, count: 0}}

  # Both homes warm up.
  - {at: 2s, do: drift, onu: PONE000000A1, ghz_per_s: -2}
  - {at: 2s, do: drift, onu: PONE000000B1, ghz_per_s: -2}
  - {at: 12s, expect: {onu: PONE000000A1, state: O5, tx_offset_ghz: {min: -5, max: 1}}}
  - {at: 12s, expect: {onu: PONE000000B1, state: O5, tx_offset_ghz: {min: -21, max: -19}}}
  - {at: 12s, expect: {event: excursion, since: 2s, onu: PONE000000A1, count: 0}}
  - {at: 12s, expect: {event: excursion, since: 2s, onu: PONE000000B1, with: {outside: true}}}
