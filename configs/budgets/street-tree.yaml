# G-PON, XGS-PON and NG-PON2 on one two-stage tree. It is a network, so it can be run too.
version: 1
odns:
  town:
    - {kind: coexistence}
    - {kind: connector}
    - {kind: fibre, length_km: 4, name: feeder}
    - {kind: splice}
    - {kind: fibre, length_km: 4}
    - kind: splitter
      name: cabinet
      ways: 4
      branches:
        - - {kind: fibre, length_km: 3, name: north street}
          - {kind: connector}
          - {kind: splitter, ways: 8, onus: rest}
        - - {kind: fibre, length_km: 9, name: farm road}
          - {kind: connector}
          - {kind: splitter, ways: 8, onus: [PONE000000F1]}
ports:
  - standard: g-pon
    odn: town
    onus:
      - {count: 3, distance_km: [11.1, 12]}
      - {serial: PONE000000F1, distance_km: 18.5}
  - standard: xgs-pon
    odn: town
    onus: [{count: 2, distance_km: [11.2, 11.6]}]
  - standard: ng-pon2
    odn: town
    onus: [{count: 2, distance_km: 11.4}]
