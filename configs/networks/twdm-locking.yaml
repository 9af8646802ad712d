# The same drifting laser on three ports: locked by dither, left alone, and tuned by a heater behind a cyclic AWG.
version: 1
ports:
  - standard: ng-pon2
    onus:
      - {serial: PONE000000C1, channel: 2, calibration: none}
      - {serial: PONE000000C2, channel: 1, calibration: loose}
  - standard: ng-pon2
    locking: false
    onus:
      - {serial: PONE000000D1, channel: 2}
      - {serial: PONE000000D2, channel: 1}
  - standard: ng-pon2
    cyclic: true
    onus:
      - {serial: PONE000000E1, heater_only: true}
scenario:
  - {at: 1s, do: drift, onu: PONE000000C1, ghz_per_s: 0.5}
  - {at: 1s, do: drift, onu: PONE000000D1, ghz_per_s: 0.5}
  - {at: 1s, do: drift, onu: PONE000000E1, ghz_per_s: 2.5}
  - {at: 110s, expect: {port: 0, event: excursion, since: 1s, count: 0}}
  - {at: 110s, expect: {onu: PONE000000C1, in_service: true, tx_offset_ghz: {min: -2, max: 2}}}
  - {at: 110s, expect: {onu: PONE000000D1, event: alarm, with: {name: SFi}}}
  - {at: 110s, expect: {onu: PONE000000D2, event: crosstalk, with: {source: PONE000000D1}}}
  - {at: 110s, expect: {onu: PONE000000D1, event: out_of_service}}
  - {at: 110s, expect: {onu: PONE000000E1, event: hop, count: 1}}
  - {at: 110s, do: drift, onu: PONE000000D1, ghz_per_s: -5}  # back again, so that the run ends in service
  - {at: 121s, do: drift, onu: PONE000000D1, ghz_per_s: 0}
