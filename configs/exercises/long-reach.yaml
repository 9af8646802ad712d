# Long reach: make one XGS-PON port serve a near street and a far hospital, also when its feeder is cut. This first try fails.
version: 1
seed: 1
ports:
  - standard: xgs-pon
    class: N1
    odn:
      - {kind: fibre, length_km: 1}
      - {kind: splitter, ways: 32, onus: rest}
    onus:
      - {serial: NEAR00000001, count: 8, distance_km: 2}
      - {serial: HOSP00000001, distance_km: 30}
scenario:
  - {at: 1.5s, expect: {state: O5, count: {min: 1}}, caption: The network has had time to come up. See the tree.}
  - {at: 2s, do: cut, port: 0, caption: The feeder is cut}
  - {at: 2.05s, expect: {event: alarm, since: 2s}, caption: The feeder was cut 50 ms ago. See who is in service.}

exercise:
  title: "Design: far and safe"
  order: 150
  aim: >-
    One XGS-PON port is to serve 8 homes at $near_km km and a hospital at $far_km km. At 2 s a digger cuts the feeder, and
    50 ms later everybody must be in service again.
  draw:
    near_km:
      at:
        - ports[0].onus[0].distance_km
        - exercise.design.model.ports[0].onus[0].distance_km
        - exercise.design.checks[1].onus.distance_km
      min: 1.5
      max: 4
      step: 0.001
    far_km:
      at:
        - ports[0].onus[1].distance_km
        - exercise.design.model.ports[0].onus[1].distance_km
        - exercise.design.checks[2].onus.distance_km
      min: 27
      max: 34
      step: 0.001
  steps:
    - say: Press *Next check*, and read in the tree why the hospital is not in service.
      show: {view: power, onu: HOSP00000001}
    - say: >-
        A port listens for ONUs over 20 km, unless it is given `differential_km: 40`. Its `class` says how much loss it is
        built for: N1 takes 29 dB, N2 31 dB and E1 33 dB. `type_b: on` gives it a spare feeder.
      show: {view: design}
    - ask: What does the wider range cost the ONUs that are in service?
      choices:
        - They must send with more power
        - Each quiet window is longer, and they may not send in it
        - They get shorter ONU-IDs
      answer: b
      hint: Run your network, and compare a discovery window in Upstream with the 250 µs of a 20 km port.
      because: The window must cover the round trip to the nearest and to the farthest ONU that could answer.
  design:
    may_use: [standard, class, differential_km, type_b, odn, onus, serial, count, distance_km, kind, name, length_km, ways, branches]
    model:
      ports:
        - standard: xgs-pon
          class: N2
          differential_km: 40
          type_b: on
          odn:
            - {kind: fibre, length_km: 1}
            - {kind: splitter, ways: 32, onus: rest}
          onus:
            - {serial: NEAR00000001, count: 8, distance_km: 2}
            - {serial: HOSP00000001, distance_km: 30}
    checks:
      - {says: There is one port, required: on, points: 0, ports: {port: {min: 0}}, count: 1}
      - {says: 8 homes are at $near_km km, required: on, points: 0, onus: {distance_km: 2}, count: 8}
      - {says: The hospital is at $far_km km, required: on, points: 0, onus: {distance_km: 30}, count: 1}
      - {says: "The port is XGS-PON, with a tree of its own", required: on, points: 0, ports: {standard: xgs-pon, loss_assumed: false}}
      - {says: Every path is within the class's limits, points: 2, ports: {verdict: ok}}
      - {says: Before the cut every ONU is in service, points: 3, at: 1.5s, expect: {in_service: true}}
      - {says: 50 ms after the cut every ONU is in service, points: 4, at: 2.05s, expect: {in_service: true}}
