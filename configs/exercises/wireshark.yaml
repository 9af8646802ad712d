# In Wireshark: what a capture of one G-PON ONU's activation and service gives away.
version: 1
seed: 1
ports:
  - standard: g-pon
    onus: [{serial: PONE00000001, distance_km: 10}]
scenario:
  - {at: 200ms, do: provision, onu: PONE00000001, vlan: 100, caption: The OLT sets up a service}
  - at: 500ms
    expect: {action: {do: trace, onu: PONE00000001}, result: {delivered: true}}
    caption: The ONU has joined and has its service. Download the capture now.

exercise:
  title: In Wireshark
  order: 130
  hide_diagnoses: on
  aim: >-
    Read a PON's messages as an engineer does who has only a capture. You need Wireshark with ponemu's dissector, the file
    `ponemu.lua`. Your instructor has it, or `ponemu dissector -o FOLDER` writes it. Put it into the folder that Wireshark
    names under Help, About, Folders, Personal Lua Plugins.
  draw:
    km: {at: "ports[0].onus[0].distance_km", min: 1, max: 19, step: 0.001}
    vlan: {at: "scenario[0].vlan", min: 2, max: 4000}
  measure:
    delay: {onu: PONE00000001, take: eqd_bits}
    copies: {event: ploam, with: {name: Ranging_Time}, take: count}
    uploads: {event: omci, with: {name: MIB upload next}, take: count}
  steps:
    - say: >-
        Press *Next check*, and then *Download the capture*, among the small buttons at the top right. Open the file in
        Wireshark.
    - ask: Apply the filter `pon_ploam.name == "Ranging_Time"`. How many packets are left?
      answer: copies
      because: G-PON sends most PLOAM messages three times, since a damaged one is not asked for again.
    - ask: Open one of them down to the PLOAM message. What delay does it order?
      unit: bits
      answer: delay
      because: Every ONU of the tree receives this message, and all but one ignore it.
    - ask: Apply `pon_omci.name == "MIB upload next" && !pon_link`. How many requests does the OLT need to read the MIB?
      hint: The status bar shows how many are displayed. Without `!pon_link` each is there twice, once inside its frame.
      answer: uploads
      because: Each answer holds at most 26 bytes of one entity, and the OLT waits for it before it asks again.
    - ask: Apply `pon_omci.class_id == 84`, and open the Create of this VLAN filter. Which VLAN does its list let through?
      hint: The list's first two bytes are the VLAN, in hex. You may answer in hex too, such as 0x0064.
      answer: vlan
      because: The OLT tells the ONU everything in the clear, unless the OMCC is encrypted.
    - ask: Name one thing in this capture that an operator would not want a neighbour to read, and say why.
      open: on
