# PtP WDM over a wavelength-routed plant, and over a hybrid one with a splitter before its AWGs.
version: 1
ports:
  - standard: ptp-wdm
    class: L1
    amcc: transcoded
    odn:
      - {kind: fibre, length_km: 12, name: feeder}
      - {kind: awg, ways: 4, onus: rest}
    onus:
      - {serial: PONE000000E1, count: 3}
  - standard: ptp-wdm
    amcc: transcoded
    odn:
      - {kind: fibre, length_km: 10, name: feeder}
      - kind: splitter
        ways: 8
        branches:
          - [{kind: awg, ways: 4, onus: [PONE000000F1, PONE000000F2]}]
          - [{kind: splitter, ways: 4, onus: [PONE000000F3]}]
    onus:
      - {serial: PONE000000F1, count: 2}
      - {serial: PONE000000F3}
scenario:
  # Behind an AWG, the output decides the channel.
  - {at: 1s, expect: {onu: PONE000000E3, state: O5, channel: 3, mib_synced: true}}
  - {at: 1s, expect: {onu: PONE000000F2, state: O5, channel: 2, mib_synced: true}}
  - {at: 1s, do: tune, onu: PONE000000E1, channel: 4}
  - {at: 1s, do: tune, onu: PONE000000F3, channel: 4}
  - {at: 2s, expect: {event: handover, onu: PONE000000E1, with: {outcome: refused}}}
  - {at: 2s, expect: {onu: PONE000000E1, state: O5, channel: 1}}
  # Behind splitters alone, any free channel will do.
  - {at: 2s, expect: {onu: PONE000000F3, state: O5, channel: 4}}
