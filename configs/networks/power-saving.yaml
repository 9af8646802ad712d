# Idle ONUs save power in each of the three modes. They stay in service, wake for a frame, and are missed if they are cut.
version: 1
ports:
  - {standard: g-pon, power_saving: doze, onus: [{serial: PONE000000A1}]}
  - {standard: xg-pon, power_saving: cyclic, onus: [{serial: PONE000000B1}]}
  - standard: xgs-pon
    power_saving: {mode: watchful, low_power: 1s, receiver_off: 50ms}
    onus: [{serial: PONE000000C1}]
scenario:
  - {at: 500ms, do: provision, onu: PONE000000A1, vlan: 101}
  - {at: 500ms, do: provision, onu: PONE000000B1, vlan: 102}
  - {at: 500ms, do: provision, onu: PONE000000C1, vlan: 103}
  - {at: 10s, expect: {onu: PONE000000A1, in_service: true, power_saving: doze}}
  - {at: 10s, expect: {onu: PONE000000B1, in_service: true, power_saving: cyclic}}
  - {at: 10s, expect: {onu: PONE000000C1, in_service: true, power_saving: watchful}}
  - {at: 10s, expect: {event: alarm, count: 0}}

  - {at: 10s, do: inject, onu: PONE000000A1, direction: down, vlan: 101}
  - {at: 10s, do: inject, onu: PONE000000B1, direction: down, vlan: 102}
  - {at: 10s, do: inject, onu: PONE000000C1, direction: down, vlan: 103}
  - {at: 10.005s, expect: {onu: PONE000000A1, event: frame}}
  - {at: 10.065s, expect: {onu: PONE000000C1, event: frame}}
  - {at: 10.205s, expect: {onu: PONE000000B1, event: frame}}

  - {at: 11s, do: cut, onu: PONE000000B1}
  - {at: 11.25s, expect: {onu: PONE000000B1, alarms: [LOBi]}}
  - {at: 12s, do: repair, onu: PONE000000B1}
  - {at: 14s, expect: {onu: PONE000000B1, in_service: true, power_saving: cyclic}}
