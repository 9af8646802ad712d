version: 1
description: Every kind of entity but few queues, so that the fuzzer spends little time on MIB uploads
ethernet_unis: [0x0101]
veips: [0x0401]
ip_host: on
tconts: 2
queues_per_tcont: 2
queues_per_uni: 2
