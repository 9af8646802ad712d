# What `ponemu fuzz` works on by default: each standard, with the options that bring in further states and messages.
# An ONU that its port does not admit keeps a line in the waiting phase.
ports:
  - standard: g-pon
    power_levelling: on
    admission: serial
    onus: &onus
      - &onu {count: 1, profile: fuzz-onu.yaml}
      - {<<: *onu, distance_km: 2}
      - {<<: *onu, admitted: off}
  - standard: xg-pon
    admission: serial
    onus: *onus
  - standard: xgs-pon
    admission: serial
    omci: {extended: on}
    onus: [*onu, {count: 1, standard: xg-pon, profile: veip-gateway}, {<<: *onu, admitted: off}]
  - standard: ng-pon2
    admission: serial
    onus:
      - {<<: *onu, channel: 1, protection_channel: 2}
      - {<<: *onu, channel: 1, tuning_class: 1, calibration: loose}
      - {<<: *onu, admitted: off}
  - standard: g-pon
    popup: broadcast
    upstream_fec: on
    admission: password
    omci: {extended: on}
    onus: [{<<: *onu, password: secret}, {count: 1, password: other, profile: four-port}]
  - standard: ng-pon2
    discovery: amcc
    onus: [{<<: *onu, channel: 1, upstream_gbps: 2.5}, {<<: *onu, channel: 2, calibration: none}]
  - standard: ptp-wdm
    channels: 4
    admission: serial
    onus: [{<<: *onu, channel: 1, protection_channel: 4}, {<<: *onu, channel: 2, admitted: off}]
  # Power saving, a spare feeder and mutual authentication. The cycles are short, so that each state comes round soon.
  - standard: g-pon
    power_saving: {<<: &cycle {aware: 10ms, low_power: 20ms, receiver_off: 1ms, start_up: 2ms}, mode: doze}
    type_b: {extra_km: 0.5}
    mutual_authentication: &key {psk: "000102030405060708090a0b0c0d0e0f"}
    onus: [*onu, *onu]
  - standard: xg-pon
    power_saving: {<<: *cycle, mode: cyclic}
    onus: [*onu]
  - standard: xgs-pon
    power_saving: {<<: *cycle, mode: watchful}
    type_b: {extra_km: -0.5}
    mutual_authentication: *key
    onus: [*onu, *onu]
