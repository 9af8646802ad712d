# Power levelling: four equal G-PON lasers behind unequal losses, and an OLT receiver that overloads easily.
version: 1
seed: 1
ports:
  - standard: g-pon
    class: B
    power_levelling: {high_dbm: -14, low_dbm: -25}
    onus:
      - {serial: PONE00000001, distance_km: 1, loss_db: 10.5, launch_dbm: 2}
      - {serial: PONE00000002, distance_km: 6, loss_db: 14.5, launch_dbm: 2}
      - {serial: PONE00000003, distance_km: 18, loss_db: 24, launch_dbm: 2}
      - {serial: PONE00000004, distance_km: 1, loss_db: 10.5, launch_dbm: 2, power_levelling: off}
scenario:
  - at: 1s
    expect: {onu: PONE00000001, state: O5, power_mode: 2}
    caption: Three ONUs are in service, two of them turned down. See Power.
  - {at: 1s, expect: {onu: PONE00000002, state: O5, power_mode: 1}}
  - {at: 1s, expect: {onu: PONE00000003, state: O5, power_mode: 0}}
  - {at: 1s, expect: {onu: PONE00000004, in_service: false, why: {contains: overload}}}

  # One bend crosses the low threshold, and one does not.
  - {at: 1.5s, do: attenuate, onu: PONE00000001, db: 12, caption: The fibres of the first two ONUs are bent}
  - {at: 1.5s, do: attenuate, onu: PONE00000002, db: 6}
  - at: 3s
    expect: {onu: PONE00000001, state: O5, power_mode: 1}
    caption: Two fibres have been bent, and one ONU has changed its power mode. See Power.
  - {at: 3s, expect: {onu: PONE00000002, state: O5, power_mode: 1}}

  - {at: 3.5s, do: attenuate, onu: PONE00000004, db: 6, caption: PONE00000004 is given an attenuator}
  - {at: 6s, expect: {state: O5}, caption: With its attenuator the fourth ONU is in service too. See Power.}

exercise:
  title: Too much light
  order: 30
  aim: >-
    A receiver fails with too little light, and with too much. Four ONUs each send +2 dBm, and their paths lose 10.5, 14.5,
    $far_db and 10.5 dB. The first three can turn their lasers down by 3 dB, which is power mode 1, or by 6 dB, which is
    mode 2. The fourth cannot.
  draw:
    far_db: {at: "ports[0].onus[2].loss_db", min: 21, max: 26, step: 0.1}
    first_bend_db: {at: "scenario[4].db", min: 11, max: 13, step: 0.1}
    second_bend_db: {at: "scenario[5].db", min: 3, max: 8, step: 0.1}
    attenuator_db: {at: "scenario[8].db", min: 5, max: 12, step: 0.1}
  measure:
    far_dbm: {onu: PONE00000003, at: 1s, take: olt_rx_dbm}
    first_dbm: {onu: PONE00000001, at: 3s, take: olt_rx_dbm}
    second_dbm: {onu: PONE00000002, at: 3s, take: olt_rx_dbm}
    fourth_dbm: {onu: PONE00000004, take: olt_rx_dbm}
  steps:
    - say: >-
        The chart *Upstream, at the OLT* has a mark for the power with which each ONU arrives. The receiver can read what
        lies between Sensitivity and Overload. The OLT tries to keep each ONU between the two thresholds.
      show: {view: power, onu: PONE00000003}
    - ask: PONE00000003 sends +2 dBm, and its path loses $far_db dB. With what power does it reach the OLT?
      unit: dBm
      answer: far_dbm
      within: 0.06
      hint: Subtract the loss from the power. The result is negative. The page shows it as OLT receives.
      because: That lies between the thresholds, so this ONU stays at full power, in mode 0.
    - ask: PONE00000001 arrives with −8.5 dBm. Which power mode will bring it under the high threshold?
      choices: [Mode 0, Mode 1, Mode 2]
      answer: c
      hint: The high threshold is −14 dBm, and each mode takes off 3 dB more.
      because: Mode 1 gives −11.5 dBm, which is still too loud. Mode 2 gives −14.5 dBm.
    - say: Press *Next check*, and compare. The hollow marks show where the ONUs began.
    - ask: >-
        PONE00000002 was told to turn down, by the message Change_Power_Level. PONE00000001 got no such order. Scroll to
        the top of its Messages. Why did it turn down unasked?
      show: {view: messages, onu: PONE00000001}
      choices:
        - It measured how much light it receives
        - It was too loud to be read, got no answer, and tried a lower power
        - It overheard the order to PONE00000002
      answer: b
      hint: See what became of its first Serial_Number_ONU messages.
      because: >-
        The OLT could not read it, so it had no ONU-ID to which an order could go. After ten unanswered tries an ONU takes
        the next mode by itself.
    - say: >-
        Press *Next check*. A sharp bend lets light out of a fibre. That of PONE00000001 now loses $first_bend_db dB more,
        and that of PONE00000002 loses $second_bend_db dB more.
      show: {view: power, onu: PONE00000001}
    - ask: With what power does PONE00000001 reach the OLT now?
      unit: dBm
      answer: first_dbm
      within: 0.06
      hint: Read OLT receives. It is not simply the old power less the bend, since the mode has changed too.
      because: The bend took it under the low threshold, so the OLT ordered it 3 dB up, to mode 1.
    - ask: And PONE00000002?
      show: {view: power, onu: PONE00000002}
      unit: dBm
      answer: second_dbm
      within: 0.06
      hint: Read OLT receives.
      because: That is still between the thresholds, so the OLT leaves it alone.
    - ask: Why are the two thresholds much more than one step of 3 dB apart?
      choices:
        - So that a step down from the high one cannot land under the low one
        - So that far ONUs can save energy
        - Because the downstream needs the room
      answer: a
      hint: Imagine them 2 dB apart, and an ONU just over the high one.
      because: Otherwise the ONU would be sent up and down for ever.
    - ask: >-
        PONE00000004 is too loud, and cannot turn down. Press *Next check*: it has been given an attenuator, a plug that
        loses light on purpose. With what power does it reach the OLT now?
      show: {view: power, onu: PONE00000004}
      unit: dBm
      answer: fourth_dbm
      within: 0.06
      hint: Read OLT receives.
      because: >-
        That is under the overload, so it is in service. It could hear the OLT all along: each direction has its own
        receiver, and one can work while the other does not.
