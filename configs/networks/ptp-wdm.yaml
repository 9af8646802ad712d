# Four point-to-point wavelength pairs, managed over a baseband AMCC.
ports:
  - standard: ptp-wdm
    amcc: baseband
    onus:
      - {count: 4, distance_km: [2, 18]}
