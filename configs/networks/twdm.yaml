# NG-PON2 on four channels: a handover in each tuning class, a refusal, a rollback and a quieter transmitter.
version: 1
ports:
  - standard: ng-pon2
    channels: 4
    onus:
      - {serial: PONE000000A1, channel: 1, tuning_class: 2, tuning_time: 20ms}
      - {serial: PONE000000A2, channel: 2, tuning_class: 1, distance_km: 4}
      - {serial: PONE000000A3, channel: 3, tuning_class: 3, tuning_time: 300ms, distance_km: 16}
      - {serial: PONE000000A4, channel: 4, upstream_gbps: 2.5, tunable_channels: [3, 4]}
scenario:
  - {at: 1s, do: tune, onu: PONE000000A1, channel: 3}
  - {at: 1s, do: tune, onu: PONE000000A2, channel: 1}
  - {at: 1s, do: tune, onu: PONE000000A3, channel: 4}
  - {at: 2s, expect: {onu: PONE000000A1, state: O5, channel: 3}}
  - {at: 2s, expect: {onu: PONE000000A2, event: tuned, with: {outage_s: {max: 0.003}}}}
  - {at: 2s, expect: {onu: PONE000000A3, event: tuned, with: {device_s: 0.3, outage_s: {min: 0.3, max: 0.303}}}}
  # The OLT refuses a channel that does not exist, and the ONU one that it cannot reach.
  - {at: 2s, expect: {action: {do: tune, onu: PONE000000A1, channel: 9}, refused: no channel 9}}
  - {at: 2s, do: tune, onu: PONE000000A4, channel: 1}
  - {at: 3s, expect: {event: handover, with: {outcome: refused, reasons: [DS_TUNR, US_TUNR]}}}
  # The target fails just after the order, so the ONU finds no light there and comes back.
  - {at: 3s, do: tune, onu: PONE000000A1, channel: 2}
  - {at: 3s, do: fail_channel, channel: 2}
  - {at: 4s, expect: {event: handover, with: {outcome: rolled back, reasons: [COM_DS]}}}
  - {at: 4s, do: set_attenuation, onu: PONE000000A2, level: 1}
  - {at: 5s, expect: {onu: PONE000000A2, tx_dbm: 3.5}}
  - {at: 5s, expect: {event: out_of_service, count: 0}}
