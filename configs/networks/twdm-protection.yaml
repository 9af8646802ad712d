# What tuning is for: protection when a channel fails, balancing the load, and emptying channels to save power.
version: 1
ports:
  - standard: ng-pon2
    onus:
      - {serial: PONE000000B1, channel: 1, tuning_class: 2, tuning_time: 20ms, protection_channel: 2}
      - {serial: PONE000000B2, channel: 1, tuning_class: 3, tuning_time: 300ms, protection_channel: 2}
      - {count: 6, channel: 2, tuning_class: 1}
scenario:
  - {at: 1s, expect: {action: {do: protect, onu: PONE000000B2, channel: 2, deadline: 50ms}, refused: class 3 laser}}
  - {at: 1s, do: fail_channel, port: 0, channel: 1}
  - {at: 1050ms, expect: {onu: PONE000000B1, state: O5, channel: 2}}
  - {at: 1300ms, expect: {onu: PONE000000B2, state: O8}}
  - {at: 1350ms, expect: {onu: PONE000000B2, state: O5, channel: 2}}
  - {at: 2s, do: restore_channel, port: 0, channel: 1}
  - {at: 3s, do: balance, port: 0}
  - {at: 4s, expect: {channel: 1, count: 2}}
  - {at: 4s, expect: {channel: 2, count: 2}}
  - {at: 4s, do: empty_channels, port: 0, channels: [3, 4]}
  - {at: 5s, expect: {event: channel, with: {state: asleep}, count: 2}}
  - {at: 5s, expect: {state: O5, channel: {max: 2}}}
