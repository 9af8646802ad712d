# O5 but no service: five ONUs are in operation, and only one carries traffic. This file gives the answers away.
version: 1
seed: 1
ports:
  - standard: g-pon
    admission: {by: password, leave_ranged: on, admitted: [{password: sesame}]}
    onus:
      - {serial: PONE00000001, count: 4, distance_km: [2, 8], password: sesame}
      - {serial: PONE00000005, password: Sesame}
scenario:
  - {at: 1s, do: provision, onu: PONE00000001, vlan: 101, caption: The OLT sets up the services}
  - {at: 1s, do: provision, onu: PONE00000002, vlan: 102, omit: gem-interworking}
  - {at: 1s, do: provision, onu: PONE00000003, vlan: 103, uni_instance: 0x0401}
  - {at: 1s, do: provision, onu: PONE00000004, vlan: 104, customer_vlan: 35}
  - {at: 2s, expect: {state: O5}, caption: "All five ONUs are in O5, but only PONE00000001 carries traffic. See MIB."}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000001}, result: {delivered: true}}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000002}, result: {dropped_by: {class_id: 266}}}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000003}, result: {dropped_by: {class_id: 47}}}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000004}, result: {dropped_by: {class_id: 84}}}}
  - {at: 2s, expect: {action: {do: trace, onu: PONE00000004, vlan: 35}, result: {delivered: true}}}
  - {at: 2s, expect: {onu: PONE00000005, in_service: false, why: {contains: password}}}

exercise:
  title: In operation, but no service
  order: 60
  hide_diagnoses: on
  aim: >-
    Four subscribers complain, although their ONUs show a green light. Find each fault. All five routers send Ethernet
    frames without a VLAN tag, and only those behind PONE00000001 get through.
  draw:
    instance: {at: "scenario[2].uni_instance", min: 513, max: 3839}
    vlan: {at: ["scenario[3].customer_vlan", "scenario[9].expect.action.vlan"], min: 200, max: 4000}
  measure:
    missing_class: {action: {do: trace, onu: PONE00000002}, take: dropped_by.class_id}
  steps:
    - say: >-
        Press *Next check*. The diagram shows the entities that the OLT has created in the working ONU, and how they
        point to each other. Each box has its class and instance. Follow the green numbers from the subscriber's port,
        the UNI, to the T-CONT.
      show: {view: mib, onu: PONE00000001}
    - ask: What does the state O5 prove?
      choices:
        - That the subscriber has a service
        - That there is light both ways, and that the ONU has been ranged
        - That the OLT has accepted the ONU's password
      answer: b
      because: Admission, the MIB and the VLANs all come later, and none of them changes the state.
    - ask: Compare the diagram of PONE00000002 with the working one. An entity is missing. What is the number of its class?
      show: {view: mib, onu: PONE00000002}
      answer: missing_class
      hint: An entity that is pointed to, but does not exist, is drawn dashed. Its class is the number before the slash.
      because: >-
        The GEM interworking point was never created, so the mapper's pointers lead nowhere. The ONU accepted every
        message, since an OLT may create entities in any order.
    - ask: >-
        The OLT has built the service of PONE00000003 on an Ethernet port that this ONU lacks. What is that port's
        instance? Write it in hex, such as 0x0101.
      show: {view: mib, onu: PONE00000003}
      answer: instance
      hint: Look for a dashed entity, or in Messages for a Set response with an error.
      because: >-
        The ONU answered with result 5, unknown instance, and the OLT went on. This happens when an OLT applies one model's
        template to another.
    - ask: >-
        The MIB of PONE00000004 has no broken pointer. Click its VLAN tagging entity, and read its *Rules*. In which VLAN
        does the service expect the subscriber's frames?
      show: {view: mib, onu: PONE00000004}
      answer: vlan
      hint: >-
        One rule takes a tag off and adds another. Which VID does it look for? Type that VLAN above the diagram to try
        it.
      because: >-
        The service translates VLAN $vlan to 104. An untagged frame gets no tag, so the VLAN filter drops it. Either the
        router or the service must change.
    - ask: Read the Messages of PONE00000005 to their end. Why does it get no OMCI at all?
      show: {view: messages, onu: PONE00000005}
      choices:
        - Its light is too weak
        - Its serial number is that of another ONU
        - The OLT did not accept its password
        - It was never ranged
      answer: c
      hint: Open its last messages, and the same ones of a working ONU.
      because: It sent `Sesame`, and the OLT wants `sesame`. This OLT leaves such an ONU ranged, but never manages it.
    - say: >-
        Cure PONE00000002: press *Deprovision*, then *Provision…* with VLAN 102, then *Apply*, and then *Run*. Watch its
        diagram change.
      show: {view: mib, onu: PONE00000002}
