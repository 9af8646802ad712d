# Link budget: design one G-PON tree for a town, a village and two farms. This first try fails.
version: 1
seed: 1
ports:
  - standard: g-pon
    class: B+
    odn:
      - {kind: connector}
      - {kind: fibre, length_km: 3}
      - {kind: connector}
      - {kind: splitter, ways: 64, onus: rest}
    onus:
      - {serial: TOWN00000001, count: 32, distance_km: 4}
      - {serial: VILL00000001, count: 6, distance_km: 12}
      - {serial: FARM00000001, count: 2, distance_km: 19}
scenario:
  - {at: 1s, expect: {state: O5, count: {min: 1}}, caption: The network has had a second to come up. See Power.}

exercise:
  title: "Design: a link budget"
  order: 140
  aim: >-
    One G-PON port of loss class B+ is to serve 32 homes in a town 4 km away, 6 in a village at 12 km, and 2 farms at 19 km.
    Each path must lose between 13 and 28 dB, and keep 3 dB in reserve for ageing and repairs. The first try hangs everybody
    on one big splitter.
  steps:
    - say: >-
        Design has the network's text, and beside it the link budget: what each path loses, and the margin that is left
        with the weakest laser allowed. Click a farm in the table, and find its largest loss in the level diagram.
      show: {view: design}
    - say: >-
        Each doubling of a splitter's ways costs about 3.5 dB, and each kilometre about 0.34 dB. So a far home can afford
        fewer splits than a near one. Splitters can be chained: the buttons above the text add one, or you can write
        `branches`, a list with a chain of elements for each output.
    - say: >-
        A splitter's `onus` lists the serial numbers that hang on it, or is `rest` for all that are named nowhere else. An
        ONU's `distance_km` counts from the OLT; a drop fibre makes up what the tree lacks.
    - say: Press *Check my design*, below, to see your points. *Run this network* lets you watch it in the other views.
  design:
    may_use: [standard, class, odn, onus, serial, count, distance_km, kind, name, length_km, ways, branches]
    model: link-budget
    checks:
      - {says: There is one port, required: on, points: 0, ports: {port: {min: 0}}, count: 1}
      - {says: It is G-PON of class B+, required: on, points: 0, ports: {standard: g-pon, class: B+, loss_assumed: false}}
      - {says: Its ONUs are of that class too, required: on, points: 0, onus: {class: B+}}
      - {says: 32 homes are at 4 km, required: on, points: 0, onus: {distance_km: 4}, count: 32}
      - {says: 6 homes are at 12 km, required: on, points: 0, onus: {distance_km: 12}, count: 6}
      - {says: 2 farms are at 19 km, required: on, points: 0, onus: {distance_km: 19}, count: 2}
      - says: Every path has a connector
        required: on
        points: 0
        onus: {down: {levels: {contains: {kind: connector}}}}
      - {says: Every path is within the class's limits, required: on, points: 3, ports: {verdict: ok}}
      - says: Every path has 3 dB of margin both ways, with the weakest lasers
        points: 5
        onus: {down: {worst_case_margin_db: {min: 3}}, up: {worst_case_margin_db: {min: 3}}}
      - {says: After 2 s every ONU is in service, points: 2, at: 2s, expect: {in_service: true}}
