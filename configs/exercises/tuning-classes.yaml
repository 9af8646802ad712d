# Tuning classes and protection: what a fast, a middling and a slow NG-PON2 laser cost in outage.
version: 1
seed: 1
ports:
  - standard: ng-pon2
    onus:
      - {serial: PONE000000A1, channel: 1, tuning_class: 1, protection_channel: 3}
      - {serial: PONE000000A2, channel: 1, tuning_class: 2, protection_channel: 3}
      - {serial: PONE000000A3, channel: 1, tuning_class: 3, protection_channel: 3}
      - {serial: PONE000000A4, channel: 2, tuning_class: 1}  # unprotected
scenario:
  - {at: 1s, expect: {state: O5, mib_synced: true}, caption: Four ONUs are in service on two channels. See Spectrum.}

  - {at: 1.5s, do: tune, onu: PONE000000A1, channel: 2, caption: The OLT moves three ONUs to channel 2}
  - {at: 1.5s, do: tune, onu: PONE000000A2, channel: 2}
  - {at: 1.5s, do: tune, onu: PONE000000A3, channel: 2}
  - {at: 2s, expect: {state: O5, channel: 2}, caption: All four are on channel 2. Events says how long each was away.}
  - {at: 2s, expect: {event: ranged, since: 1.5s, count: 0}}
  - {at: 2s, expect: {event: mib_uploaded, since: 1.5s, count: 0}}

  # Two are back within 50 ms. The slow laser is not, and the unprotected ONU starts from O1.
  - {at: 2.5s, do: fail_channel, channel: 2, caption: Channel 2 fails}
  - at: 2.55s
    expect: {in_service: true, channel: 3, count: 2}
    caption: Channel 2 failed 50 ms ago, and two ONUs are back. See the tree.
  - {at: 4s, expect: {state: O5, channel: {not: 2}}, caption: All four are back. Compare their histories in States.}
  - {at: 4s, expect: {event: ranged, since: 2.5s, count: 1}}
  - at: 4s
    expect: {action: {do: protect, onu: PONE000000A3, channel: 1, deadline: 50ms}, refused: class}

exercise:
  title: Tuning classes
  order: 80
  aim: >-
    An NG-PON2 port has four channels, each a pair of wavelengths, and its ONUs can tune among them. See what a fast laser
    is worth. The ONUs that end in A1, A2 and A3 have lasers of class 1, 2 and 3, and know that channel 3 is their refuge.
    A4 has a class 1 laser and no refuge.
  measure:
    fast_s: {event: tuned, onu: PONE000000A1, since: 1.5s, take: outage_s}
    fast_ms: round(1000 * fast_s, 1)
    slow_s: {event: tuned, onu: PONE000000A3, since: 1.5s, take: outage_s}
    dark_s: {event: state, onu: PONE000000A1, since: 2.5s, with: {to: O6}, take: t}
    leaving_s: {event: state, onu: PONE000000A1, since: 2.5s, with: {to: O8}, take: t}
  steps:
    - say: >-
        Press *Next check*, and find the lasers. Those of A1, A2 and A3 lie on top of each other in channel 1, and that
        of A4 is in channel 2.
      show: {view: spectrum, onu: PONE000000A1}
    - ask: Press *Next check*. The first three were moved to channel 2 at 1.5 s. How long was A3, with the slow laser, away?
      show: {view: events}
      unit: ms
      answer: round(1000 * slow_s)
      within: 2
      because: >-
        Nearly all of that is the laser's. The class 1 laser tunes in 5 µs, yet its ONU was away for $fast_ms ms, to find
        the frames and announce itself. There the protocol is the limit.
    - ask: >-
        Scroll down to 1.5 s, and click the first Tuning_Control. Why does it name a frame in the future, instead of
        saying "now"?
      show: {view: messages, onu: PONE000000A2}
      choices:
        - The laser must warm up first
        - The ONU, the old channel and the new one must all change at the same moment
        - The ONU must be ranged on the new channel first
      answer: b
      because: >-
        The old channel stops granting and the new one starts. The fibre is the same, so the ONU keeps its ONU-ID, its
        delay and its MIB.
    - ask: Press *Next check*. Channel 2 failed 50 ms ago. Which ONUs are back?
      choices: [Only A1, A1 and A4, A1 and A2, "A1, A2 and A4"]
      answer: c
      because: >-
        Classes 1 and 2 tune within 10 µs and 25 ms. Class 3 may take a second, so it cannot promise recovery within
        50 ms.
    - ask: Press *Next check*, and scroll down in *History*. How long did A1 wait in O6 before it began to tune, in O8.1?
      show: {view: states, onu: PONE000000A1}
      unit: ms
      answer: round(1000 * (leaving_s - dark_s))
      within: 1
      because: That is the timer TO3. Nobody announced the failure, so the ONU first waits in case the light comes back.
    - ask: A4 has the fastest kind of laser. Why was it so slow to return?
      show: {view: states, onu: PONE000000A4}
      choices:
        - It did not know where to go, so it gave up its ONU-ID and joined anew
        - It had to wait until the others had tuned
        - Its laser was far from channel 3
      answer: a
      because: It waited out TO2, searched for a channel, and was discovered and ranged like a new ONU.
    - say: Move an ONU yourself with *Tune…*, and use *Step* to watch it pass through O8 and O9.
