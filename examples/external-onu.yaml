# A G-PON port with one ONU of ponemu's, and a drop for onu.py or an ONU of your own.
ports:
  - standard: g-pon
    onus:
      - {serial: PONE00000001, distance_km: 4}
      - {serial: EXMP00000001, distance_km: 12, external: true}
