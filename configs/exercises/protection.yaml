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
  - {at: 1s, expect: {in_service: true, count: 8}, caption: All eight ONUs are in service.}

  - {at: 1.5s, do: cut, port: 0, caption: A digger cuts both feeders}
  - {at: 1.5s, do: cut, port: 1}
  - at: 2s
    expect: {port: 0, in_service: true, count: 4}
    caption: Both feeders are cut, and only the ONUs of port 0 are in service. See Events.
  - {at: 2s, expect: {port: 1, state: O1, count: 4}}

  - {at: 2.5s, do: repair, port: 0, caption: The feeders are spliced}
  - {at: 2.5s, do: repair, port: 1}
  - {at: 4s, do: switch_over, port: 0, caption: The operator orders port 0 back to its working feeder}
  - {at: 4.5s, expect: {in_service: true, count: 8}, caption: "The feeders are whole again, and all eight are in service."}

exercise:
  title: A spare feeder
  order: 120
  aim: >-
    See a spare feeder take over from a cut one. Two XGS-PON ports have four ONUs each. Port 0 has a second transceiver and
    a second feeder to its splitter, which is type B protection. Port 1 has none.
  draw:
    extra_km: {at: "ports[0].type_b.extra_km", min: 0.3, max: 2, step: 0.001}
    near_km: {at: "ports[0].onus[0].distance_km[0]", min: 2, max: 8, step: 0.001}
  measure:
    delay_before: {onu: PONE00000001, at: 1s, take: eqd_bits}
    delay_after: {onu: PONE00000001, at: 2s, take: eqd_bits}
    dark_s: {event: state, onu: PONE00000011, since: 1.5s, with: {to: O6}, take: t}
    given_up_s: {event: state, onu: PONE00000011, since: 1.5s, with: {to: O1}, take: t}
  steps:
    - ask: Press *Next check*. What is the Equalization of PONE00000001?
      show: {view: states, onu: PONE00000001}
      unit: bits
      answer: delay_before
      within: 1
      because: That fits the working feeder.
    - ask: Press *Next check*. Both feeders were cut at 1.5 s. By how much has that delay shrunk?
      unit: bits
      answer: delay_before - delay_after
      within: 1
      because: The OLT granted one ONU a burst in a quiet window, and it came too late by just that many bits.
    - ask: There are 2,488 of these bits in a microsecond, and a kilometre adds 9.8 µs to a round trip. How much longer is the spare?
      unit: km
      answer: extra_km
      within: 0.02
      because: Without the new delays, every burst would land outside its grant.
    - ask: >-
        Scroll to the end of the messages, and click the Ranging_Time just after the cut at 1.5 s. Why is one message
        enough for all four ONUs?
      show: {view: messages, onu: PONE00000001}
      choices:
        - They share the feeder, so every round trip has grown by the same time
        - They are all equally far away
        - The other three are ranged later
      answer: a
      because: One broadcast takes that time off every delay, so traffic is back within a few milliseconds.
    - ask: See *History*. How long did PONE00000011, on the port without a spare, wait in O6?
      show: {view: states, onu: PONE00000011}
      unit: ms
      answer: round(1000 * (given_up_s - dark_s))
      within: 2
      because: >-
        Then it forgot its ONU-ID, its delay and its keys. So a switch-over must be quicker than that, even if the
        subscribers could wait.
    - ask: Against which of these faults does the spare protect?
      choices: [A broken splitter, A cut drop fibre, A dead ONU, A dead laser in the OLT]
      answer: d
      because: Only what lies before the splitter is doubled. Type C protection doubles the rest too, at a cost for every home.
