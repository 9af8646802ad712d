# G-PON with power levelling, XG-PON and XGS-PON: what `ponemu run` runs by default.
version: 1
seed: 1
ports:
  - standard: g-pon
    class: B
    power_levelling: {high_dbm: -14, low_dbm: -25}
    onus:  # equal lasers: the OLT turns the near ones down
      - {serial: PONE00000001, distance_km: 1, loss_db: 10.5, launch_dbm: 2}
      - {serial: PONE00000002, distance_km: 6, loss_db: 14.5, launch_dbm: 2}
      - {serial: PONE00000003, distance_km: 18, loss_db: 23, launch_dbm: 2}
  - standard: xg-pon
    split: 32
    onus:
      - {serial: PONE00000011, distance_km: 12}
  - standard: xgs-pon
    split: 64
    onus:
      - {serial: PONE00000021, count: 2, distance_km: [1, 15]}
