version: 1
description: A home gateway, of which OMCI sees only a virtual Ethernet interface
equipment_id: ponemu gateway
veips: [0x0401]
tconts: 8
queues_per_tcont: 8
