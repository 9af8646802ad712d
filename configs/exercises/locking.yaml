# Locking and the AMCC: an uncalibrated NG-PON2 laser is steered to its channel, and then drifts, with and without help.
version: 1
seed: 1
ports:
  - standard: ng-pon2
    discovery: amcc
    onus: [{serial: PONE000000A1, channel: 1, calibration: none, tx_offset_ghz: -130}]
  - standard: ng-pon2
    discovery: quiet-window
    locking: off
    onus: [{serial: PONE000000B1, channel: 1, calibration: none, tx_offset_ghz: -130}]
scenario:
  - at: 1.5s
    expect: {state: O5, channel: 1, tx_offset_ghz: {min: -1, max: 1}}
    caption: Both lasers have been steered to the centre of channel 1. See Spectrum.
  - {at: 1.5s, expect: {event: amcc, onu: PONE000000A1}}
  - {at: 1.5s, expect: {event: quiet_window, port: 0, with: {purpose: discovery}, count: 0}}

  - {at: 2s, do: drift, onu: PONE000000A1, ghz_per_s: -2, caption: "Both homes warm up, and the lasers drift"}
  - {at: 2s, do: drift, onu: PONE000000B1, ghz_per_s: -2}
  - at: 12s
    expect: {onu: PONE000000A1, state: O5, tx_offset_ghz: {min: -5, max: 1}}
    caption: Both lasers have drifted for 10 s, and only one has been pulled back. See Spectrum.
  - {at: 12s, expect: {onu: PONE000000B1, state: O5, tx_offset_ghz: {min: -21, max: -19}}}
  - {at: 12s, expect: {event: excursion, since: 2s, onu: PONE000000A1, count: 0}}
  - {at: 12s, expect: {event: excursion, since: 2s, onu: PONE000000B1, with: {outside: true}}}

exercise:
  title: Steering a cheap laser
  order: 90
  aim: >-
    A cheap laser does not know its own frequency. Two NG-PON2 ONUs, each alone on its port, aim at channel 1 and miss it by
    −130 GHz. Port 0 listens for newcomers on the AMCC, and keeps correcting their lasers, which is called locking. Port 1
    uses quiet windows, and corrects a laser only once.
  measure:
    landed: {event: excursion, onu: PONE000000A1, take: channel}
    answer_s: {event: amcc, take: duration_s}
    centred_dbm: {onu: PONE000000B1, at: 1.5s, take: olt_rx_dbm}
    drifted_dbm: {onu: PONE000000B1, take: olt_rx_dbm}
    drifted_ghz: {onu: PONE000000B1, take: tx_offset_ghz}
  steps:
    - say: >-
        Press *Step* again and again, and watch the laser move to its channel. Its first move comes after about ten
        presses.
      show: {view: spectrum, onu: PONE000000A1}
    - ask: Near which channel did the laser begin? *Restart* lets you look again.
      answer: landed
      because: >-
        On a busy port it would have landed among other ONUs' bursts. So a quiet window for such lasers must silence all
        channels at once.
    - ask: >-
        Press *Next check*, scroll to the top of the messages, and click the first four Adjust_Tx_Wavelength. The OLT can
        measure only power. What are the two small steps for?
      show: {view: messages, onu: PONE000000A1}
      choices:
        - They keep the laser from overshooting
        - They test whether the ONU obeys
        - The change of power that they cause tells which way the centre lies, and how far
      answer: c
      because: >-
        They are a dither. The filter's slope turns a small step into a change of power. The two changes must agree, or
        else something other than the laser has moved. The fourth order then centres it.
    - ask: >-
        Turn on *AMCC* above the messages, and find a *Frame* near their top: an answer of the ONU. How long does it
        take?
      unit: ms
      answer: round(1000 * answer_s, 1)
      within: 0.1
      because: >-
        A burst takes less than a microsecond. But the AMCC is 30 dB fainter, so it harms nobody wherever it lands, and
        discovery needs no quiet window.
    - ask: >-
        Note with what power PONE000000B1 reaches the OLT, and press *Next check*. Both lasers have drifted by −2 GHz a
        second for 10 s. What is the *Laser offset* of PONE000000B1, with its sign?
      show: {view: spectrum, onu: PONE000000B1}
      unit: GHz
      answer: round(drifted_ghz)
      within: 1
      because: >-
        The MSE is ±20 GHz, but it limits the laser's whole spectrum, which is 14 GHz wide. So this laser has been outside
        it since it was 13 GHz off. The locked one is pulled back long before.
    - ask: It still works. How much power has it lost in the OLT's filter?
      unit: dB
      answer: round(centred_dbm - drifted_dbm, 1)
      within: 0.15
      because: >-
        More and more of its light also leaks into channel 2. This port has no ONU there; on a full one, those would pay
        for its drift.
    - say: Choose the speed *10× faster* and press *Run*, until something happens to PONE000000B1.
