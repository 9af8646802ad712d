# 64 ways at 55 km, which only an amplifier makes possible. It is a network, so it can be run too.
version: 1
ports:
  - standard: g-pon
    odn:
      - {kind: connector}
      - {kind: fibre, length_km: 50, name: trunk}
      - {kind: amplifier, gain_db: 17, output_limit_dbm: 10, noise_figure_db: 7, name: extender}
      - {kind: connector}
      - {kind: splitter, ways: 64, onus: rest}
    onus: [{count: 4, distance_km: [51, 55]}]
