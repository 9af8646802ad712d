# Bandwidth: a fixed, an assured and two best-effort T-CONTs share an overloaded G-PON upstream.
version: 1
seed: 1
ports:
  - standard: g-pon
    onus: [{serial: PONE00000001, count: 4, distance_km: [2, 14]}]
scenario:
  - {at: 500ms, do: provision, onu: PONE00000001, vlan: 101, fixed_mbps: 100, caption: Each ONU is given its service}
  - {at: 500ms, do: provision, onu: PONE00000002, vlan: 102, assured_mbps: 200}
  - {at: 500ms, do: provision, onu: PONE00000003, vlan: 103, max_mbps: 800}
  - {at: 500ms, do: provision, onu: PONE00000004, vlan: 104, max_mbps: 800}
  - {at: 1s, do: offer, onu: PONE00000001, mbps: 900, caption: Each subscriber tries to send 900 Mbit/s}
  - {at: 1s, do: offer, onu: PONE00000002, mbps: 900}
  - {at: 1s, do: offer, onu: PONE00000003, mbps: 900}
  - {at: 1s, do: offer, onu: PONE00000004, mbps: 900}
  - at: 1.35s
    expect: {action: {do: throughput, onu: PONE00000003}, result: {carried_mbps: {min: 370, max: 540}}}
    caption: All four are sending as much as they may. See Bandwidth.

  # The two with guarantees fall idle. Only the assured bandwidth is lent out.
  - {at: 1.4s, do: offer, onu: PONE00000001, mbps: 0, caption: The first two subscribers stop sending}
  - {at: 1.4s, do: offer, onu: PONE00000002, mbps: 0}
  - at: 1.85s
    expect: {action: {do: throughput, onu: PONE00000003}, result: {carried_mbps: {min: 510, max: 600}}}
    caption: Only the two best-effort subscribers are still sending. See Bandwidth.

  - {at: 1.9s, do: offer, onu: PONE00000004, mbps: 0, caption: The fourth subscriber stops sending}
  - at: 2.25s
    expect: {action: {do: throughput, onu: PONE00000003}, result: {carried_mbps: {min: 620, max: 891}}}
    caption: Only PONE00000003 is still sending. See Bandwidth.

exercise:
  title: Sharing the upstream
  order: 40
  aim: >-
    Four subscribers each try to send 900 Mbit/s, on a line of 1,244. See how the OLT shares it out. Each has one T-CONT,
    with a contract. The first has a fixed rate, the second an assured one, and the other two have best effort: whatever is
    left, up to a limit.
  draw:
    fixed_mbps: {at: "scenario[0].fixed_mbps", min: 40, max: 160}
    assured_mbps: {at: "scenario[1].assured_mbps", min: 130, max: 300}
    limit_mbps: {at: ["scenario[2].max_mbps", "scenario[3].max_mbps"], min: 640, max: 890}
  measure:
    crowded_mbps: {action: {do: throughput, onu: PONE00000003}, at: 1.35s, take: "tconts[0].granted_mbps"}
    roomy_mbps: {action: {do: throughput, onu: PONE00000003}, at: 1.85s, take: "tconts[0].granted_mbps"}
    gain_mbps: round(roomy_mbps - crowded_mbps)
  steps:
    - say: >-
        Press *Next check*. Each bar shows what one T-CONT is granted, and the figure stands at its right. The first two
        get just what their contracts promise.
      show: {view: bandwidth, onu: PONE00000001}
    - ask: What fixed rate does the contract of PONE00000001 have?
      unit: Mbit/s
      answer: fixed_mbps
      within: 0.5
      because: Fixed bandwidth is served first, and is granted whether it is used or not.
    - ask: And what assured rate does that of PONE00000002 have?
      unit: Mbit/s
      answer: assured_mbps
      within: 0.5
      because: Assured bandwidth is served next, but only while its owner has something to send.
    - ask: How much is each best-effort T-CONT granted?
      unit: Mbit/s
      answer: round(crowded_mbps)
      within: 10
      hint: They split what the two guarantees leave of 1,244 Mbit/s.
      because: It is a little less than half of the rest, since each burst also needs a guard time and a preamble.
    - ask: >-
        In Upstream, press *One frame*. It shows 125 µs of the line, with the grants that filled it. How does the OLT know
        who has something to send?
      show: {view: upstream, onu: PONE00000003}
      choices:
        - The ONUs listen, and send when the fibre is free
        - Each burst reports how much is still waiting
        - It asks each ONU by OMCI
      answer: b
      hint: An ONU cannot hear its neighbours. Look at the table's last column.
      because: The report is the DBRu. The OLT answers it with grants in later frames.
    - ask: Press *Next check*. The first two subscribers have stopped sending. Whose bandwidth do the other two gain?
      show: {view: bandwidth, onu: PONE00000003}
      choices: [Both the fixed and the assured, Only the fixed, Only the assured, Neither]
      answer: c
      hint: See which of the two idle T-CONTs is still granted its rate.
      because: >-
        Each gains $gain_mbps Mbit/s. Fixed bandwidth is wasted when idle, but in return a frame never waits for a report
        and a grant, which suits voice.
    - ask: Press *Next check*. PONE00000003 has the line almost to itself. What limit does its contract set?
      unit: Mbit/s
      answer: limit_mbps
      within: 1
      because: An operator sells a rate, and the OLT holds a subscriber to it even on an empty line.
    - say: >-
        Try to sell more than there is. For PONE00000004 press *Deprovision*, and then *Provision…*. Enter 1100 Mbit/s as
        both *Assured* and *At most*, and press *Apply*.
      show: {view: bandwidth, onu: PONE00000004}
    - ask: Nobody is using a guarantee now. Why is the new service refused?
      choices:
        - A guarantee must hold even when everybody claims theirs at once
        - No single ONU can send that fast
        - The ONU is too far away
      answer: a
      because: The OLT even allows for all ONUs having weakened, and paying for FEC.
