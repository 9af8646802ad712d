# O5 but no service: five ONUs are in operation, and only one carries traffic. The scenario gives the answers away.
version: 1
seed: 1
ports:
  - standard: g-pon
    admission: {by: password, leave_ranged: on, admitted: [{password: sesame}]}
    onus:
      - {serial: PONE00000001, count: 4, distance_km: [2, 8], password: sesame}
      - {serial: PONE00000005, password: Sesame}
scenario:
  - {at: 1s, do: provision, onu: PONE00000001, vlan: 101}
  - {at: 1s, do: provision, onu: PONE00000002, vlan: 102, omit: gem-interworking}
  - {at: 1s, do: provision, onu: PONE00000003, vlan: 103, uni_instance: 0x0401}
  - {at: 1s, do: provision, onu: PONE00000004, vlan: 104, customer_vlan: 35}
  - {at: 2s, expect: {state: O5}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000001}, result: {delivered: true}}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000002}, result: {dropped_by: {class_id: 266}}}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000003}, result: {dropped_by: {class_id: 47}}}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000004}, result: {dropped_by: {class_id: 84}}}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000004, vlan: 35}, result: {delivered: true}}}
  - {at: 2s, expect: {onu: PONE00000005, in_service: false, why: {contains: password}}}
