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
  - {at: 500ms, do: provision, onu: PONE00000002, vlan: 102}
  - {at: 500ms, do: provision, onu: PONE00000003, vlan: 103}
  - {at: 1.2s, expect: {state: O5, mib_synced: true, alarms: []}}

  # Two drops are bent to the limit of class N1, and each of these ONUs sends 100 long frames.
  - {at: 1.5s, do: attenuate, onu: PONE00000002, db: 9}
  - {at: 1.5s, do: attenuate, onu: PONE00000003, db: 9}
  - {at: 2.4s, do: inject, onu: PONE00000002, size: 1500, count: 100}
  - {at: 2.6s, do: inject, onu: PONE00000003, size: 1500, count: 100}
  - {at: 3.2s, expect: {onu: PONE00000002, alarms: []}}
  - {at: 3.2s, expect: {onu: PONE00000003, alarms: {contains: SFi}}}
  - {at: 3.2s, expect: {action: {do: frames, last: 0}, result: {count: {min: 100, max: 150}}}}
  - {at: 3.2s, expect: {action: {do: frames, since: 2.6s, last: 0}, result: {count: {max: 50}}}}

  # The receiver needs 1024 bits of preamble. Only the ONUs on profile 1 are lost.
  - {at: 3.5s, do: burst_profile, index: 1, preamble_bits: 512}
  - {at: 4.05s, expect: {onu: PONE00000001, in_service: false, why: {contains: preamble}}}
  - {at: 4.05s, expect: {onu: PONE00000002, in_service: true}}
  - {at: 4.5s, do: repair, onu: PONE00000003}
  - {at: 4.5s, do: burst_profile, index: 1, preamble_bits: 1280}
  - {at: 7s, expect: {in_service: true}}
