# Sleep: three idle XG-PON ONUs save power in three ways, and each is sent a frame.
version: 1
seed: 1
ports:
  - {standard: xg-pon, power_saving: doze, onus: [{serial: PONE00000001}]}
  - {standard: xg-pon, power_saving: cyclic, onus: [{serial: PONE00000002}]}
  - {standard: xg-pon, power_saving: {mode: watchful, low_power: 2s, receiver_off: 40ms}, onus: [{serial: PONE00000003}]}
scenario:
  - {at: 200ms, do: provision, onu: PONE00000001, vlan: 101, caption: Each ONU is given a service}
  - {at: 200ms, do: provision, onu: PONE00000002, vlan: 102}
  - {at: 200ms, do: provision, onu: PONE00000003, vlan: 103}
  - {at: 10s, expect: {in_service: true, alarms: []}, caption: "All three save power, and none has an alarm. See Messages."}

  - {at: 10.3s, do: inject, onu: PONE00000001, direction: down, vlan: 101, caption: A frame comes for each subscriber}
  - {at: 10.3s, do: inject, onu: PONE00000002, direction: down, vlan: 102}
  - {at: 10.3s, do: inject, onu: PONE00000003, direction: down, vlan: 103}
  - {at: 10.301s, expect: {event: frame, onu: PONE00000001}, caption: The frame for PONE00000001 arrived within 1 ms.}
  - {at: 10.301s, expect: {event: frame, count: 1}}
  - {at: 10.34s, expect: {event: frame, onu: PONE00000003}, caption: That for PONE00000003 arrived within 40 ms.}
  - {at: 10.34s, expect: {event: frame, count: 2}}
  - {at: 10.5s, expect: {event: frame, count: 3}, caption: That for PONE00000002 arrived within 200 ms.}

  - {at: 12s, do: cut, onu: PONE00000002, caption: The fibre of PONE00000002 is cut while it sleeps}
  - {at: 12.5s, expect: {onu: PONE00000002, alarms: [LOBi]}, caption: The OLT has missed PONE00000002. Events says when.}
  - {at: 13s, do: repair, onu: PONE00000002}
  - {at: 15s, expect: {in_service: true}, caption: "The fibre is mended, and all are in service."}

exercise:
  title: Sleep
  order: 110
  aim: >-
    An idle ONU can switch parts of itself off, for 200 ms in every 220. PONE00000001 dozes, with its transmitter off.
    PONE00000002 is in cyclic sleep, with its receiver off too. PONE00000003 is in watchful sleep: both are off for 2 s at a
    time, but every 40 ms it listens for a moment.
  measure:
    doze_saved_j: {action: {do: power_report, onu: PONE00000001}, at: 10s, take: saved_j}
    doze_used_j: {action: {do: power_report, onu: PONE00000001}, at: 10s, take: energy_j}
    doze_percent: round(100 * doze_saved_j / (doze_saved_j + doze_used_j))
    missed_s: {event: alarm, with: {name: LOBi}, take: t}
  steps:
    - say: >-
        Press *Next check*. Click each ONU in the tree, and find Sleep_Allow and Sleep_Request near the end of its
        messages. See how little it sends after them.
      show: {view: messages, onu: PONE00000001}
    - ask: An ONU draws 5 W when it is awake, and 3 W without its transmitter. What share of its energy does the dozing one save?
      unit: "%"
      answer: round(100 * 2 / 5 * 200 / 220)
      within: 3
      hint: It saves 2 W of 5, for 200 ms in every 220.
      because: In these 10 s it has saved $doze_percent %, since it must also start its transmitter each time.
    - ask: A frame comes for each subscriber. Press *Next check* three times, and read the captions. Why does one wait longest?
      choices:
        - A dozing ONU cannot acknowledge a frame
        - In cyclic sleep an ONU hears nothing until it wakes by itself
        - In watchful sleep an ONU is off for 2 s
      answer: b
      because: >-
        The dozing ONU still receives. The other frames wait at the OLT, which can wake the watchful ONU whenever that
        listens.
    - ask: Press *Next check*. The fibre of PONE00000002 was cut at 12 s. How long did the OLT take to raise LOBi?
      show: {view: events}
      unit: ms
      answer: round(1000 * (missed_s - 12))
      within: 3
      because: >-
        The ONU has said that it sleeps, so the OLT expects silence, but only for one period. When that has passed without
        a burst, it raises the alarm.
    - ask: Why does XGS-PON have only watchful sleep?
      choices:
        - It is the only one that works at 10 Gbit/s
        - It needs no messages
        - With the right intervals it behaves like either of the others
      answer: c
      because: If the receiver is never off it is much like doze, and if it never listens it is cyclic sleep.
