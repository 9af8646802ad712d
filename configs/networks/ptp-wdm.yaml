# Point-to-point wavelength pairs with each kind of AMCC; one ONU is tuned and one changes its rate.
version: 1
ports:
  - standard: ptp-wdm
    amcc: baseband
    onus:
      - {serial: PONE000000B1, channel: 1, distance_km: 2}
      - {serial: PONE000000B2, channel: 2, distance_km: 18, calibration: loose}
  - standard: ptp-wdm
    amcc: pilot-tone
    rate_class: 1
    onus:
      - {serial: PONE000000C1}
      - {serial: PONE000000C2, loss_db: 28}
  - standard: ptp-wdm
    amcc: transcoded
    onus:
      - {serial: PONE000000D1}
scenario:
  # The transcoded AMCC is over ten times as fast, and so is its MIB upload.
  - {at: 400ms, expect: {onu: PONE000000D1, state: O5, mib_synced: true}}
  - {at: 400ms, expect: {onu: PONE000000B1, state: O5, mib_synced: false}}
  - {at: 4s, expect: {onu: PONE000000B2, state: O5, mib_synced: true, tx_offset_ghz: {min: -1, max: 1}}}
  - {at: 4s, do: tune, onu: PONE000000B1, channel: 4}
  - {at: 4s, do: change_rate, onu: PONE000000C1, rate_class: 3}
  - {at: 4s, do: change_rate, onu: PONE000000C2, rate_class: 3}
  - {at: 5s, expect: {onu: PONE000000B1, state: O5, channel: 4, mib_synced: true}}
  - {at: 5s, expect: {event: rate_change, onu: PONE000000C1, with: {outcome: complete, to: 3}}}
  # 28 dB of loss leaves too little light for 10 Gbit/s.
  - {at: 5s, expect: {event: rate_change, onu: PONE000000C2, with: {outcome: refused}}}
  - at: 5s
    expect:
      action: {do: send_client, onu: PONE000000C1, direction: up, hex: c0ffee}
      result: {hex: c0ffee, bit_errors: 0}
