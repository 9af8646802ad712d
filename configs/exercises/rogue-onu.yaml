# The rogue ONU: one laser stays on and drowns its neighbours, until the OLT finds and stops it.
version: 1
seed: 1
ports:
  - standard: g-pon
    split: 16
    onus: [{serial: PONE00000001, count: 6, distance_km: [2, 12]}]
scenario:
  - {at: 1s, expect: {state: O5}, caption: All six ONUs are in service.}

  - {at: 1.9995s, do: rogue, onu: PONE00000004, caption: Something goes wrong}
  - at: 3s
    expect: {event: rogue_isolated, onu: PONE00000004, count: 1}
    caption: The OLT has searched for the fault, and five ONUs are back. See Events.
  - {at: 3s, expect: {event: collision, since: 2s}}
  - {at: 3s, expect: {onu: PONE00000004, state: O7}}
  - {at: 3s, expect: {state: O5, count: 5}}

  - {at: 3.5s, do: power_off, onu: PONE00000004, caption: The owner switches the stopped ONU off and on}
  - {at: 4s, do: power_on, onu: PONE00000004}
  - at: 5s
    expect: {onu: PONE00000004, state: O7}
    caption: The stopped ONU has been switched off and on. See its States.

  - {at: 5.5s, do: rogue, onu: PONE00000004, active: false, caption: It is mended and let back}
  - {at: 5.5s, do: enable, onu: PONE00000004}
  - {at: 7s, expect: {state: O5}, caption: "It has been mended, and all six are in service."}

exercise:
  title: The rogue ONU
  order: 70
  hide_diagnoses: on
  aim: >-
    Six G-PON ONUs share a splitter. Just before 2 s the laser of one of them stays on. See how that takes down the whole
    tree, and how the OLT finds the rogue.
  draw:
    rogue:
      at:
        - scenario[1].onu
        - scenario[2].expect.onu
        - scenario[4].expect.onu
        - scenario[6].onu
        - scenario[7].onu
        - scenario[8].expect.onu
        - scenario[9].onu
        - scenario[10].onu
        - exercise.measure.delay.onu
      choices: [PONE00000001, PONE00000002, PONE00000003, PONE00000004, PONE00000005, PONE00000006]
    near_km: {at: "ports[0].onus[0].distance_km[0]", min: 1, max: 8, step: 0.001}
    far_km: {at: "ports[0].onus[0].distance_km[1]", min: 10, max: 19, step: 0.001}
  measure:
    found_s: {event: rogue_isolated, take: t}
    alarm_s: {event: alarm, with: {name: TIA, raised: true}, take: t}
    delay: {onu: PONE00000004, take: eqd_bits}
  steps:
    - say: >-
        Press *Next check* twice. Scroll down to 2 s, read upwards, and note in what order the ONUs are stopped and let
        back.
      show: {view: events}
    - ask: Why does one ONU's fault hit its neighbours, and why can the OLT still give them orders?
      choices:
        - The splitter adds all upstream light into one receiver, while the downstream has a wavelength of its own
        - The rogue's light blinds the other ONUs, but only now and then
        - The rogue uses up all the grants, except those for PLOAM
      answer: a
      because: Light out of turn overlaps the others' bursts at the OLT. All ONUs still hear the OLT, which makes a cure possible.
    - ask: Which ONU is the rogue? Give its serial number.
      answer: rogue
      hint: One of them has not been let back.
      because: >-
        Its light carries no data, so the OLT could not read a name from it. It stopped all ONUs, let them back one by one,
        and listened for the light to return. Upstream shows each rogue search.
    - ask: How long did it take from *TIA raised*, the alarm for light out of turn, until *rogue isolated*?
      unit: ms
      answer: round(1000 * (found_s - alarm_s))
      within: 2
      hint: Both are in Events. *Trouble only* makes the list shorter.
      because: Stopping one ONU at a time would be gentler, but with two rogues it would never bring darkness.
    - ask: >-
        In any ONU's Messages, scroll to just after 2 s and click Disable_Serial_Number. Why does it name a serial
        number, and not an ONU-ID?
      show: {view: messages}
      choices:
        - A serial number is harder to forge
        - The rogue may have lost its ONU-ID, or never have had one
        - An ONU-ID would not fit into the message
      answer: b
      because: Its serial number always reaches it. If it ignored the order too, somebody would have to unplug it.
    - ask: >-
        Click the rogue in the tree, and press *Next check*. Its owner has switched it off and on. In which state is it
        now?
      answer: "'O7'"
      because: That is the first thing that a subscriber tries, so the emergency stop outlasts it.
    - ask: >-
        Press *Next check*. The rogue has been mended and enabled, and is ranged again. With the rogue chosen in the
        tree, what is its Equalization?
      unit: bits
      answer: delay
      within: 1
      because: It joined like a new ONU, by discovery and ranging.
    - say: Make a rogue yourself. Choose an ONU, press *Rogue…*, and run at 100× slower to watch the search in the tree.
