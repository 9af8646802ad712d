# Point-to-point WDM: the same ONU is managed over each of the three kinds of AMCC.
version: 1
seed: 1
ports:
  - {standard: ptp-wdm, amcc: baseband, onus: [{serial: PONE000000B1}]}
  - {standard: ptp-wdm, amcc: pilot-tone, onus: [{serial: PONE000000C1}]}
  - {standard: ptp-wdm, amcc: transcoded, onus: [{serial: PONE000000D1}]}
scenario:
  - {at: 500ms, expect: {state: O5}}
  - {at: 500ms, expect: {mib_synced: true, count: 1}}
  - {at: 500ms, expect: {onu: PONE000000D1, mib_synced: true}}
  - {at: 4s, expect: {mib_synced: true}}
  - {at: 4s, expect: {event: ranged, count: 0}}
  - {at: 4s, expect: {event: quiet_window, count: 0}}
