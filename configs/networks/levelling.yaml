# Sixteen equal G-PON lasers behind 10 to 25 dB: power levelling puts all three modes to use.
version: 1
ports:
  - standard: g-pon
    class: B
    power_levelling: {high_dbm: -14, low_dbm: -25}
    onus:
      - {count: 16, distance_km: [1, 20], loss_db: [10, 25], launch_dbm: 2}
