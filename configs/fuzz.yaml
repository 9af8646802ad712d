# What `ponemu fuzz` works on by default: each standard, with the options that bring in further states and messages.
# The ONU that each port does not admit keeps a line in the waiting phase.
ports:
  - standard: g-pon
    power_levelling: on
    admission: serial
    onus: &onus [{count: 2, distance_km: [2, 15]}, {count: 1, admitted: off}]
  - standard: xg-pon
    admission: serial
    onus: *onus
  - standard: xgs-pon
    admission: serial
    omci: {extended: on}
    onus: [{count: 1}, {count: 1, standard: xg-pon, profile: veip-gateway}, {count: 1, admitted: off}]
  - standard: ng-pon2
    admission: serial
    onus:
      - {count: 1, channel: 1, protection_channel: 2}
      - {count: 1, channel: 1, tuning_class: 1, calibration: loose}
      - {count: 1, admitted: off}
  - standard: g-pon
    popup: broadcast
    upstream_fec: on
    admission: {by: password}
    omci: {extended: on}
    onus: [{count: 1, password: secret}, {count: 1, password: other, profile: four-port}]
  - standard: ng-pon2
    discovery: amcc
    onus: [{count: 1, channel: 1, upstream_gbps: 2.5}, {count: 1, channel: 2, calibration: none}]
  - standard: ptp-wdm
    channels: 4
    admission: serial
    onus:
      - {count: 1, channel: 1, protection_channel: 4}
      - {count: 1, channel: 2, admitted: off}
