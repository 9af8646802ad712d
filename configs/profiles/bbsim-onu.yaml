version: 1
description: Four Ethernet ports and the software version of BBSim's ONU
equipment_id: ponemu for BBSim
software_versions: [BBSM_IMG_00001, BBSM_IMG_00000]
ethernet_unis: [0x0101, 0x0102, 0x0103, 0x0104]
tconts: 8
queues_per_tcont: 8
