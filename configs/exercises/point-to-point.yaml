# Point-to-point WDM: the same ONU is managed over each of the three kinds of AMCC.
version: 1
seed: 1
ports:
  - {standard: ptp-wdm, amcc: baseband, onus: [{serial: PONE000000B1}]}
  - {standard: ptp-wdm, amcc: pilot-tone, onus: [{serial: PONE000000C1}]}
  - {standard: ptp-wdm, amcc: transcoded, onus: [{serial: PONE000000D1}]}
scenario:
  - {at: 500ms, expect: {state: O5}, caption: "All three are in O5, but only one has its MIB in sync."}
  - {at: 500ms, expect: {mib_synced: true, count: 1}}
  - {at: 500ms, expect: {onu: PONE000000D1, mib_synced: true}}
  - {at: 4s, expect: {mib_synced: true}, caption: All three MIBs are uploaded. Events says when.}
  - {at: 4s, expect: {event: ranged, count: 0}}
  - {at: 4s, expect: {event: quiet_window, count: 0}}

exercise:
  title: A wavelength of one's own
  order: 100
  aim: >-
    A PtP WDM ONU has a pair of wavelengths to itself, and its payload belongs to somebody else, such as a mobile base
    station. So PLOAM and OMCI travel beside the payload, on the AMCC. B1 has it as a shallow ripple on the payload
    (baseband, 150 kbit/s), C1 as a tone (128 kbit/s), and D1 in room that is won by recoding the payload (2,048 kbit/s).
  measure:
    baseband_s: {event: mib_uploaded, port: 0, take: t}
    transcoded_s: {event: mib_uploaded, port: 2, take: t}
    transcoded_ms: round(1000 * transcoded_s)
  steps:
    - ask: Press *Next check*. Which state of the other standards is missing from the diagram?
      show: {view: states, onu: PONE000000B1}
      answer: "'O4'"
      hint: Read the numbers from the top.
      because: That is ranging. Nobody shares the wavelength, so there are no bursts to line up.
    - say: Turn on *AMCC* above the messages, and click a *Frame*. Find the messages inside it, and how long it lasts.
      show: {view: messages, onu: PONE000000B1}
    - ask: >-
        Click each of the three ONUs in the tree. The legend under the charts says what penalty its AMCC causes. Which
        kind costs the most light?
      show: {view: power, onu: PONE000000B1}
      choices: [Baseband, The pilot tone, The transcoded kind]
      answer: a
      because: The ripple and the tone both disturb the payload's signal. Transcoding costs no light.
    - ask: Press *Next check*. When was the MIB of PONE000000B1 uploaded?
      show: {view: events}
      unit: s
      answer: round(baseband_s, 2)
      within: 0.06
      because: >-
        Each of some 250 messages must be sent in full before it can be answered. The transcoded kind took $transcoded_ms
        ms. In G-PON they travel at the line rate, and only the round trips count.
    - ask: Why is the transcoded kind not always used?
      choices:
        - It works only downstream
        - It has to understand the payload's line code
        - It needs a second wavelength
      answer: b
      because: The other two work with any payload, and leave its bits alone.
