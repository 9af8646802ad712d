# G-PON and XGS-PON on one tree of fibres and splitters, joined by a coexistence element.
odns:
  street:
    - {kind: coexistence}
    - {kind: connector}
    - {kind: fibre, length_km: 8, name: feeder}
    - kind: splitter
      ways: 4
      branches:
        - - {kind: fibre, length_km: 1, name: north}
          - {kind: splitter, ways: 8, onus: [PONE00000001, PONE00000011]}
        - - {kind: fibre, length_km: 3, name: south}
          - {kind: splice}
          - {kind: splitter, ways: 8, onus: rest}
ports:
  - standard: g-pon
    odn: street
    onus:
      - {serial: PONE00000001, count: 3}
  - standard: xgs-pon
    odn: street
    onus:
      - {serial: PONE00000011, count: 3}
