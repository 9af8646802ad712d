# Sleep: three idle XG-PON ONUs save power in three ways, and each is sent a frame.
version: 1
seed: 1
ports:
  - {standard: xg-pon, power_saving: doze, onus: [{serial: PONE00000001}]}
  - {standard: xg-pon, power_saving: cyclic, onus: [{serial: PONE00000002}]}
  - {standard: xg-pon, power_saving: {mode: watchful, low_power: 2s, receiver_off: 40ms}, onus: [{serial: PONE00000003}]}
scenario:
  - {at: 200ms, do: provision, onu: PONE00000001, vlan: 101}
  - {at: 200ms, do: provision, onu: PONE00000002, vlan: 102}
  - {at: 200ms, do: provision, onu: PONE00000003, vlan: 103}
  - {at: 10s, expect: {in_service: true, alarms: []}}

  # A frame comes for each subscriber.
  - {at: 10.3s, do: inject, onu: PONE00000001, direction: down, vlan: 101}
  - {at: 10.3s, do: inject, onu: PONE00000002, direction: down, vlan: 102}
  - {at: 10.3s, do: inject, onu: PONE00000003, direction: down, vlan: 103}
  - {at: 11s, expect: {event: frame, count: 3}}

  # A drop is cut while its ONU sleeps.
  - {at: 12s, do: cut, onu: PONE00000002}
  - {at: 12.5s, expect: {onu: PONE00000002, alarms: [LOBi]}}
  - {at: 13s, do: repair, onu: PONE00000002}
  - {at: 15s, expect: {in_service: true}}
