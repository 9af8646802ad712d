version: 1
description: A bridge with four Ethernet ports
equipment_id: ponemu four-port
ethernet_unis: [0x0101, 0x0102, 0x0103, 0x0104]
tconts: 8
queues_per_tcont: 8
