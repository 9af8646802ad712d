"""OpenOLT over gRPC, so that VOLTHA can manage the emulated OLT as it would a real one.

`server` listens, on one of two gRPC libraries (`native`, `grpcio`) that carry only bytes (`rpc`). Each boot of the OLT
gets a new `service`, which hands each call to `device`, `onus`, `traffic` or `monitoring`. The other way, the
`reporter` turns what the OLT's listener hears into indications, and the `outbox` keeps them while no client is there.
"""
