# Poorly calibrated lasers are found in two ways. `ponemu run twdm-discovery --json` gives the upstream time of each.
version: 1
ports:
  - standard: ng-pon2
    discovery: quiet-window
    onus: &mixed
      - {count: 4, calibration: none, distance_km: [1, 20]}
      - {count: 4, calibration: loose, tuning_class: 3}
      - {count: 4, calibration: sufficient, tuning_class: 1}
  - standard: ng-pon2
    discovery: amcc
    channels: 8
    spacing_ghz: 50
    band: narrow
    link_type: B
    upstream_gbps: 2.5
    onus: *mixed
scenario:
  - {at: 5s, expect: {state: O5, mib_synced: true, tx_offset_ghz: {min: -1, max: 1}}}
  - {at: 5s, expect: {port: 0, event: amcc, count: 0}}
  - {at: 5s, expect: {port: 1, event: amcc}}
  - {at: 5s, expect: {port: 1, event: quiet_window, with: {purpose: discovery}, count: 0}}
