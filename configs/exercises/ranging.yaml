# Ranging and collisions: how the OLT measures distance, and what happens when 48 neighbours wake at once.
version: 1
seed: 1
ports:
  - standard: g-pon
    onus:
      - {serial: PONE00000001, distance_km: 1, response_time: 35us}
      - {serial: PONE00000002, distance_km: 10, response_time: 35us}
      - {serial: PONE00000003, distance_km: 10, response_time: 36us}
      - {serial: PONE00000004, distance_km: 19, response_time: 35us}
  - standard: g-pon
    omci: {enabled: off}
    onus: [{count: 48, distance_km: 5}]
scenario:
  - {at: 1.5s, expect: {state: O5}, caption: All 52 ONUs have been found and ranged. Upstream shows how.}
  - {at: 1.5s, expect: {onu: PONE00000002, distance_km: {min: 9.999, max: 10.001}}}
  - {at: 1.5s, expect: {onu: PONE00000003, distance_km: {min: 10.1, max: 10.105}}}
  - {at: 1.5s, expect: {event: collision, port: 1}}

  # The OLT corrects the delay without a quiet window.
  - {at: 2s, do: stretch, onu: PONE00000002, metres: 2, caption: A warm day lengthens the fibre of PONE00000002}
  - at: 3.5s
    expect: {onu: PONE00000002, state: O5, distance_km: {min: 10.001, max: 10.003}}
    caption: The fibre of PONE00000002 has grown, and the OLT has followed. See the end of its Messages.
  - {at: 3.5s, expect: {event: ranged, since: 2s, count: 0}}
  - {at: 3.5s, expect: {event: collision, since: 1s, count: 0}}

exercise:
  title: Ranging and collisions
  order: 20
  aim: >-
    All ONUs of a port send into one receiver, so no two bursts may arrive at once. See how the OLT manages that when it
    does not know how far away they are. Port 0 has ONUs at $near_km, 10, 10 and $far_km km. Port 1 has 48 ONUs, all 5 km
    away, that get power at the same moment.
  draw:
    near_km: {at: "ports[0].onus[0].distance_km", min: 0.5, max: 4, step: 0.01}
    far_km: {at: "ports[0].onus[3].distance_km", min: 15, max: 19.5, step: 0.01}
    metres: {at: "scenario[4].metres", min: 1.4, max: 2.4, step: 0.1}
    seed: {at: seed, min: 1, max: 1000000}
  measure:
    near_delay: {onu: PONE00000001, at: 1.5s, take: eqd_bits}
    far_delay: {onu: PONE00000004, at: 1.5s, take: eqd_bits}
    slow_km: {onu: PONE00000003, at: 1.5s, take: distance_km}
    slow_m: round(1000 * (slow_km - 10))
    delay_before: {onu: PONE00000002, at: 1.5s, take: eqd_bits}
    delay_after: {onu: PONE00000002, take: eqd_bits}
    found_at_once: {event: discovered, port: 1, at: 3ms, take: count}
  steps:
    - say: >-
        Press *Next check*. The picture shows what reached the OLT in port 0's first discovery window, a pause in which
        all new ONUs may answer. Time runs to the right, and each mark is one ONU's burst.
      show: {view: upstream, onu: PONE00000001}
    - ask: Why is the window so much longer than a burst?
      choices:
        - A new ONU sends more slowly than one in service
        - The OLT needs the time to read each serial number
        - The OLT cannot know when an answer will come, since it does not know the distance
      answer: c
      hint: Compare where the burst of the nearest ONU, PONE00000001, falls with that of the farthest, PONE00000004.
      because: >-
        An ONU next door answers almost at once. One 20 km away answers 200 µs later, since the light must go there and
        back. Each also adds a random delay. No ONU in service may send meanwhile.
    - say: >-
        Above the picture is a list of windows. Press the arrow › to its right a few times. In a ranging window one ONU
        answers alone, and the OLT times it. Under the picture, the bars show each ONU's round trip, and the delay that
        it is then told to add.
    - ask: >-
        Click PONE00000001 in the tree at the top left, and then PONE00000004. By how much do their figures for
        Equalization differ?
      unit: bits
      answer: near_delay - far_delay
      within: 1
      hint: The figure stands under the ONU's name. Subtract the smaller from the larger.
      because: The near ONU waits longer, by just the time that the far one's light needs for the longer way.
    - ask: >-
        G-PON sends 1,244 bits in a microsecond, and the two ONUs are at $near_km and $far_km km. How much time does one
        kilometre add to the round trip?
      unit: µs
      answer: round((near_delay - far_delay) / 1244.16 / (far_km - near_km), 2)
      within: 0.15
      hint: Divide your last answer by 1,244, and then by the difference of the distances.
      because: Light in glass covers about 200 m in a microsecond, and it goes both ways.
    - ask: >-
        PONE00000002 and PONE00000003 both have 10 km of fibre, but PONE00000003 takes 1 µs longer to react. Compare
        their figures for *Ranged at*. Does the error matter?
      choices:
        - No, because only the time is used, and that is right
        - Yes, its bursts will come 1 µs late
        - Yes, it will be told to send with too much power
      answer: a
      hint: Does the OLT measure a length, or a time?
      because: >-
        The OLT measures time, and 1 µs looks like $slow_m m more fibre. The distance is wrong, but the delay is right. Press
        *After ranging* to see the bursts arrive in line.
    - ask: >-
        Now look at port 1's first discovery window. A cross is a burst that was lost; click one to zoom in. How many of
        the 48 were lost?
      show: {view: upstream, onu: OPEN00000001}
      answer: 48 - found_at_once
      hint: The list above the picture names each window, with the number of bursts and of lost ones.
      because: >-
        Bursts that overlap are both lost. Each ONU draws a new random delay for the next window, and those that were
        heard stay silent, so a few windows find them all.
    - ask: >-
        Note the Equalization of PONE00000002, and press *Next check*. Its fibre has grown by $metres m. By how much has
        the OLT shortened the delay?
      show: {view: messages, onu: PONE00000002}
      unit: bits
      answer: delay_before - delay_after
      within: 1
      hint: The old delay is in the first Ranging_Time of its Messages, and the new one in the last.
      because: >-
        The gap between two bursts is only 32 bits, so a little more drift would have run this burst into the next. The
        OLT saw the lateness in an ordinary burst, and needed no window.
