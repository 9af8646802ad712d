# The network at both ends of link.txt.
seed: 4
ports:
  - standard: g-pon
    omci: {enabled: false}
    onus: [{serial: PONE00000001, distance_km: 5}]
