# Mutual authentication: one ONU has the OLT's pre-shared key, and the other was given a wrong one.
version: 1
ports:
  - standard: xgs-pon
    mutual_authentication: {psk: "000102030405060708090a0b0c0d0e0f"}
    onus:
      - {serial: PONE00000001}
      - {serial: PONE00000002, psk: "ffffffffffffffffffffffffffffffff"}
scenario:
  - {at: 1s, expect: {onu: PONE00000001, event: authenticated, with: {accepted: true}}}
  - {at: 1s, expect: {onu: PONE00000001, in_service: true}}
  - {at: 1s, expect: {onu: PONE00000002, state: O5, in_service: false, why: {contains: pre-shared key}}}
  - {at: 1s, do: power_off, onu: PONE00000002}  # so that the run ends without an ONU that waits for service
