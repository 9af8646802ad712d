# A full line card: 16 XGS-PON ports of 64 ONUs each.
version: 1
ports:
  - standard: xgs-pon
    count: 16
    split: 64
    onus:
      - {count: 64, distance_km: [1, 18]}
