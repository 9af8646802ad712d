"""OpenOLT over gRPC, so that VOLTHA can manage the emulated OLT as it would a real one.

`server` listens, on one of two gRPC libraries (`native`, `grpcio`) that carry only bytes (`rpc`). Each boot of the OLT
gets a new `service`, which hands each call to `device`, `onus`, `traffic`, `monitoring` or `thresholds`, after a
look at `agent_rules`. The other way, the `reporter` turns what the OLT's listener hears into indications, and the
`outbox` keeps them while no client is there.
"""
