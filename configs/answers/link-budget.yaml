# The model answer to link-budget. Half of the light goes to the near town, and the farms pass the fewest splits.
version: 1
ports:
  - standard: g-pon
    class: B+
    odn:
      - {kind: connector}
      - {kind: fibre, length_km: 3, name: feeder}
      - kind: splitter
        ways: 2
        branches:
          - - {kind: splitter, name: town, ways: 32, onus: rest}
          - - {kind: fibre, length_km: 8.5}
            - kind: splitter
              ways: 2
              branches:
                - - kind: splitter
                    name: village
                    ways: 8
                    onus: [VILL00000001, VILL00000002, VILL00000003, VILL00000004, VILL00000005, VILL00000006]
                - - {kind: fibre, length_km: 7}
                  - {kind: splitter, name: farms, ways: 2, onus: [FARM00000001, FARM00000002]}
    onus:
      - {serial: TOWN00000001, count: 32, distance_km: 4}
      - {serial: VILL00000001, count: 6, distance_km: 12}
      - {serial: FARM00000001, count: 2, distance_km: 19}
