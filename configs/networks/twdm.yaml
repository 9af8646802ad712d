# NG-PON2 on four channels, with lasers of each tuning class; one ONU is handed over.
ports:
  - standard: ng-pon2
    channels: 4
    onus:
      - {serial: PONE000000A1, channel: 1, tuning_class: 2, protection_channel: 2}
      - {serial: PONE000000A2, channel: 2, tuning_class: 1, distance_km: 4}
      - {serial: PONE000000A3, channel: 3, tuning_class: 3, distance_km: 16}
      - {serial: PONE000000A4, channel: 4, upstream_gbps: 2.5}
scenario:
  - {at: 3s, do: tune, onu: PONE000000A1, channel: 3}
  - {at: 4s, expect: {onu: PONE000000A1, state: O5, channel: 3}}
