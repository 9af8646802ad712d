# Activation: a G-PON and an XGS-PON ONU go from power-on to service, and ride out a short cut but not a long one.
version: 1
seed: 1
ports:
  - standard: g-pon
    onus: [{serial: PONE00000001, distance_km: 10}]
  - standard: xgs-pon
    onus: [{serial: PONE00000002, distance_km: 10}]
scenario:
  - at: 1s
    expect: {state: O5, mib_synced: true}
    caption: Both ONUs are in operation, and the OLT has a copy of each one's MIB. See Messages.

  # 20 ms without light is less than TO2, so both keep their ONU-ID and their delay.
  - {at: 1.5s, do: flap, onu: PONE00000001, down: 20ms, times: 1, caption: Both ONUs lose their light for 20 ms}
  - {at: 1.5s, do: flap, onu: PONE00000002, down: 20ms, times: 1}
  - at: 2s
    expect: {event: state, with: {from: O6, to: O5}, count: 2}
    caption: Both ONUs are back after 20 ms of darkness. See the history in States.
  - {at: 2s, expect: {event: ranged, count: 2}}

  # 500 ms is more, so both start again.
  - {at: 2.2s, do: flap, onu: PONE00000001, down: 500ms, times: 1, caption: Both ONUs lose their light for 500 ms}
  - {at: 2.2s, do: flap, onu: PONE00000002, down: 500ms, times: 1}
  - at: 4s
    expect: {event: state, with: {from: O6, to: O1}, count: 2}
    caption: Both ONUs are back after 500 ms of darkness, by a longer way. See the history in States.
  - {at: 4s, expect: {event: ranged, count: 4}}
  - {at: 4s, expect: {state: O5}}

exercise:
  title: Joining a PON
  order: 10
  aim: >-
    Follow an ONU, the box in a home, from being switched on to being in service. The OLT, at the operator's end, leads it
    there by messages. This OLT has two ports, each with one ONU. Point at an underlined word to see what it means.
  draw:
    first_km: {at: "ports[0].onus[0].distance_km", min: 2, max: 19, step: 0.001}
    second_km: {at: "ports[1].onus[0].distance_km", min: 2, max: 19, step: 0.001}
  measure:
    operating_s: {event: state, onu: PONE00000001, with: {to: O5}, take: t}
    uploaded_s: {event: mib_uploaded, onu: PONE00000001, take: t}
    uploaded_ms: round(1000 * uploaded_s)
    first_delay: {onu: PONE00000001, at: 1s, take: eqd_bits}
    second_delay: {onu: PONE00000002, at: 1s, take: eqd_bits}
    dark_s: {event: state, onu: PONE00000001, since: 2.2s, with: {to: O6}, take: t}
    given_up_s: {event: state, onu: PONE00000001, since: 2.2s, with: {to: O1}, take: t}
  steps:
    - say: >-
        Time stands still, and the ONU has just been switched on. Each press of *Step*, at the top, runs to the next
        message, which appears as an arrow. Press it until the ONU's state, the badge beside its name, has gone from O1
        to O5. That takes about a dozen presses.
      show: {view: messages, onu: PONE00000001}
    - ask: >-
        The ONU stays silent until it has heard Upstream_Overhead. Click that arrow, and read the message's fields. What
        does it tell the ONU?
      choices:
        - The ONU's own address
        - How to begin a burst, so that the OLT's receiver can read it
        - How far away the OLT is
      answer: b
      hint: Look for the words guard, preamble and delimiter among its fields.
      because: >-
        A burst without the preamble and the delimiter that this OLT looks for could not be read, and might destroy
        another ONU's.
    - ask: Assign_ONU-ID is sent to all ONUs. Click it. How does the right one know that it is meant?
      choices:
        - It is the only one that listens just then
        - The message has its ONU-ID as the address
        - The message holds its serial number
      answer: c
      hint: The ONU has no ONU-ID until this message has come. What name does it have before?
      because: The serial number, which the ONU has just sent in Serial_Number_ONU, is the only name that it has so far.
    - ask: >-
        The OLT has measured the ONU's distance, and tells it how long to wait before each burst. Click Ranging_Time.
        What equalization delay does it order?
      unit: bits
      answer: first_delay
      hint: It is the message's field *eqd bits*, and also stands under the ONU's name as Equalization.
      because: >-
        The nearer an ONU is, the longer it must wait. So all ONUs seem equally far away, and the OLT can give them
        turns that do not overlap.
    - say: >-
        Press *Next check*, at the top, which runs to the next point of interest. With the dashed arrows, marked OMCI,
        the OLT reads the ONU's settings, its MIB. Click the row *MIB upload* to see the single messages, and again to
        fold them.
    - ask: Scroll up to where the state becomes O5. How long after being switched on was that? The times at the left are seconds.
      unit: ms
      answer: round(1000 * operating_s, 1)
      within: 0.6
      hint: 0.010 000 s would be 10 ms.
      because: >-
        Joining takes $answer ms, but reading the MIB goes on until $uploaded_ms ms. O5 means only that the ONU's bursts
        arrive in the right place.
    - ask: The second ONU speaks XGS-PON, a faster standard with much the same steps. What is its equalization delay?
      show: {view: messages, onu: PONE00000002}
      unit: bits
      answer: second_delay
      hint: Choose PONE00000002, and read the figures under its name.
      because: XGS-PON counts the delay in shorter bits, 2,488 to a microsecond where G-PON has 1,244.
    - say: >-
        Press *Next check*. Both ONUs lost their light for 20 ms. The list *History*, beside or under the diagram, has
        this ONU's states, the latest first.
      show: {view: states, onu: PONE00000001}
    - ask: What did this brief darkness cost the ONU?
      choices:
        - Nothing but the wait in O6, from which it went straight back to O5
        - Its ONU-ID, so that it began again from O1
        - Its delay, so that it was ranged again in O4
      answer: a
      hint: Look at the states just after 1.5 s.
      because: In O6 an ONU keeps its ONU-ID and its delay, in the hope that the light returns.
    - ask: >-
        Press *Next check* again. This time it was dark for 500 ms, from 2.2 s. How long did the ONU wait in O6 before it
        gave up and went to O1?
      unit: ms
      answer: round(1000 * (given_up_s - dark_s))
      within: 2
      hint: In *History*, subtract the time of the last O6 from that of the O1 above it.
      because: >-
        That is the timer TO2. Once it has run out, the ONU forgets its ONU-ID and its delay, and must be discovered and
        ranged like a new one.
