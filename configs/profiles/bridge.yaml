version: 1
description: A plain bridge with one Ethernet port
equipment_id: ponemu bridge
ethernet_unis: [0x0101]
tconts: 4
queues_per_tcont: 8
