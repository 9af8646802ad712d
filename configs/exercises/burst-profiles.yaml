# Burst profiles and FEC: two equally weak ONUs, with and without error correction; then too short a preamble.
version: 1
seed: 1
ports:
  - standard: xgs-pon
    onus:
      - {serial: PONE00000001, loss_db: 20, launch_dbm: 4}
      - {serial: PONE00000002, loss_db: 20, launch_dbm: 4}
      - {serial: PONE00000003, loss_db: 20, launch_dbm: 4, burst_profile: 1}  # held on the profile without FEC
scenario:
  - {at: 500ms, do: provision, onu: PONE00000002, vlan: 102, caption: Two ONUs are given a service}
  - {at: 500ms, do: provision, onu: PONE00000003, vlan: 103}
  - at: 1.2s
    expect: {state: O5, mib_synced: true, alarms: []}
    caption: All three ONUs are in service. The burst profiles are at the top of Messages.

  # Two drops are bent to the limit of class N1, and each of these ONUs sends 100 long frames.
  - {at: 1.5s, do: attenuate, onu: PONE00000002, db: 9, caption: Two fibres are bent}
  - {at: 1.5s, do: attenuate, onu: PONE00000003, db: 9}
  - {at: 2.4s, do: inject, onu: PONE00000002, size: 1500, count: 100}
  - {at: 2.6s, do: inject, onu: PONE00000003, size: 1500, count: 100}
  - {at: 3.2s, expect: {onu: PONE00000002, alarms: []}}
  - {at: 3.2s, expect: {onu: PONE00000003, alarms: {contains: SFi}}}
  - {at: 3.2s, expect: {action: {do: frames, last: 0}, result: {count: {min: 100, max: 114}}}}
  - at: 3.2s
    expect: {action: {do: frames, since: 2.6s, last: 0}, result: {count: {max: 14}}}
    caption: All 100 frames of PONE00000002 have arrived, but hardly any of PONE00000003. Compare the two in Power.

  # The receiver needs 1024 bits of preamble. Only the ONUs on profile 1 are lost.
  - {at: 3.5s, do: burst_profile, index: 1, preamble_bits: 512, caption: The preamble of profile 1 is cut to 512 bits}
  - at: 4.05s
    expect: {onu: PONE00000001, in_service: false, why: {contains: preamble}}
    caption: With the short preamble, PONE00000001 is out of service. See its Messages.
  - {at: 4.05s, expect: {onu: PONE00000002, in_service: true}}
  - {at: 4.5s, do: repair, onu: PONE00000003, caption: A fibre and the preamble are put right}
  - {at: 4.5s, do: burst_profile, index: 1, preamble_bits: 1280}
  - {at: 7s, expect: {in_service: true}, caption: All three are in service again.}

exercise:
  title: Burst profiles and FEC
  order: 50
  aim: >-
    See what the OLT's receiver needs from a burst. An XGS-PON OLT announces three burst profiles, each a recipe for a
    burst, and names one in each grant. It may choose for the first two ONUs. PONE00000003 is held on profile 1.
  measure:
    weak_dbm: {onu: PONE00000003, at: 3.2s, take: olt_rx_dbm}
    arrived: {action: {do: frames, since: 2.6s, last: 0}, at: 3.2s, take: count}
  steps:
    - say: >-
        Press *Next check*. Scroll to the top of the messages, click the first three Burst_Profile, and note the preamble
        and the FEC of profiles 0, 1 and 2.
      show: {view: messages, onu: PONE00000001}
    - ask: Downstream frames have no preamble. Why does every upstream burst need one?
      choices:
        - It carries the sender's address
        - It fills the time until the grant begins
        - Each burst comes with another power and phase, to which the receiver must adjust
      answer: c
      because: >-
        Downstream, one laser shines all the time. Upstream, the receiver must find its threshold and its clock afresh for
        each burst.
    - say: >-
        Press *Next check*. The fibres of PONE00000002 and PONE00000003 have been bent by 9 dB, and each of them has sent
        100 frames of 1,500 bytes.
      show: {view: power, onu: PONE00000003}
    - ask: With what power do these two reach the OLT?
      unit: dBm
      answer: weak_dbm
      within: 0.06
      because: That is just inside the sensitivity, which the standard states for a receiver with FEC.
    - ask: >-
        Read the upstream's *Bit error ratio before FEC*. A frame has 12,000 bits, and is lost if one is wrong. What
        share of the frames would you expect to survive without FEC?
      unit: "%"
      answer: round(100 * (1 - 0.00026) ** 12000)
      within: 1.5
      hint: Each bit survives with a chance of 1 less the ratio. Raise that to the power of 12,000.
      because: >-
        From PONE00000003, $arrived of 100 arrived, and the OLT has raised SFi. It moved PONE00000002 to profile 2, whose
        FEC mends every error.
    - ask: FEC puts 32 spare bytes into every 248. What share of an ONU's upstream time does that take?
      unit: "%"
      answer: round(100 * 32 / 248, 1)
      within: 0.5
      because: A strong ONU would gain nothing for it, so the OLT uses FEC only where it is needed.
    - ask: >-
        Press *Next check*. The preamble of profile 1 has been cut to 512 bits, and the receiver needs 1,024. PONE00000001
        is now ranged and then lost, again and again. Why does ranging still work?
      show: {view: messages, onu: PONE00000001}
      choices:
        - Ranging uses profile 0, which has a long preamble
        - A ranging burst needs no preamble
        - Ranging bursts are sent with more power
      answer: a
      because: Its first burst in service uses profile 1, and is lost. PONE00000002 is on profile 2, and notices nothing.
