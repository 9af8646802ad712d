# G-PON, XGS-PON and NG-PON2 on one tree, joined by a coexistence element. One cut takes all three down.
version: 1
odns:
  street:
    - {kind: coexistence}
    - {kind: connector}
    - {kind: fibre, length_km: 8, name: feeder}
    - kind: splitter
      ways: 4
      branches:
        - - {kind: fibre, length_km: 1, name: north}
          - {kind: splitter, ways: 8, onus: [PONE00000001, PONE00000011, PONE00000021]}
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
  - standard: ng-pon2
    odn: street
    onus:
      - {serial: PONE00000021, count: 2}
scenario:
  - {at: 1s, do: cut, element: north}
  - {at: 2s, expect: {state: O1, count: 3}}
  - {at: 2s, do: repair, element: north}
  - {at: 4s, do: cut, port: 0}
  - {at: 5s, expect: {state: O1, why: {contains: cut at the feeder}}}
  - {at: 5s, do: repair, port: 0}
  - {at: 7s, expect: {state: O5, mib_synced: true}}
