# Type B protection: two equal trees lose their feeder. Only port 0 has a spare, which takes a longer way.
version: 1
seed: 1
ports:
  - standard: xgs-pon
    split: 32
    type_b: {extra_km: 1.5}
    onus: [{serial: PONE00000001, count: 4, distance_km: [4, 16]}]
  - standard: xgs-pon
    split: 32
    onus: [{serial: PONE00000011, count: 4, distance_km: [4, 16]}]
scenario:
  - {at: 1s, expect: {in_service: true, count: 8}}

  # A digger finds both feeders.
  - {at: 1.5s, do: cut, port: 0}
  - {at: 1.5s, do: cut, port: 1}
  - {at: 2s, expect: {port: 0, in_service: true, count: 4}}
  - {at: 2s, expect: {port: 1, state: O1, count: 4}}

  # They are spliced, and the operator goes back to the working side.
  - {at: 2.5s, do: repair, port: 0}
  - {at: 2.5s, do: repair, port: 1}
  - {at: 4s, do: switch_over, port: 0}
  - {at: 4.5s, expect: {in_service: true, count: 8}}
