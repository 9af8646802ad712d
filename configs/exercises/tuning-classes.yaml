# Tuning classes and protection: what a fast, a middling and a slow NG-PON2 laser cost in outage.
version: 1
seed: 1
ports:
  - standard: ng-pon2
    onus:
      - {serial: PONE000000A1, channel: 1, tuning_class: 1, protection_channel: 3}
      - {serial: PONE000000A2, channel: 1, tuning_class: 2, protection_channel: 3}
      - {serial: PONE000000A3, channel: 1, tuning_class: 3, protection_channel: 3}
      - {serial: PONE000000A4, channel: 2, tuning_class: 1}  # unprotected
scenario:
  - {at: 1s, expect: {state: O5, mib_synced: true}}

  - {at: 1.5s, do: tune, onu: PONE000000A1, channel: 2}
  - {at: 1.5s, do: tune, onu: PONE000000A2, channel: 2}
  - {at: 1.5s, do: tune, onu: PONE000000A3, channel: 2}
  - {at: 2s, expect: {state: O5, channel: 2}}
  - {at: 2s, expect: {event: ranged, since: 1.5s, count: 0}}
  - {at: 2s, expect: {event: mib_uploaded, since: 1.5s, count: 0}}

  # Two are back within 50 ms. The slow laser is not, and the unprotected ONU starts from O1.
  - {at: 2.5s, do: fail_channel, channel: 2}
  - {at: 2.55s, expect: {in_service: true, channel: 3, count: 2}}
  - {at: 4s, expect: {state: O5, channel: {not: 2}}}
  - {at: 4s, expect: {event: ranged, since: 2.5s, count: 1}}
  - at: 4s
    expect: {action: {do: protect, onu: PONE000000A3, channel: 1, deadline: 50ms}, refused: class}
