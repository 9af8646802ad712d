"""What passes between the OLT, the plant and the hosts of ONUs: `light` has the records, `datagrams` their UDP form."""
