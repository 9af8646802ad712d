# The model answer to link-budget. The first splitter has an output for each place, so the farms pass the fewest splits.
version: 1
ports:
  - standard: g-pon
    class: B+
    odn:
      - {kind: connector}
      - {kind: fibre, length_km: 3, name: feeder}
      - kind: splitter
        ways: 4
        branches:
          - - {kind: splitter, name: town, ways: 16, onus: rest}
          - - {kind: fibre, length_km: 8.5}
            - {kind: splitter, name: village, ways: 4, onus: [VILL00000001, VILL00000002, VILL00000003, VILL00000004]}
          - - {kind: fibre, length_km: 15}
            - {kind: splitter, name: farms, ways: 2, onus: [FARM00000001, FARM00000002]}
    onus:
      - {serial: TOWN00000001, count: 16, distance_km: 4}
      - {serial: VILL00000001, count: 4, distance_km: 12}
      - {serial: FARM00000001, count: 2, distance_km: 19}
