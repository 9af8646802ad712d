# Burst overhead, jitter and NG-PON2 crosstalk limits, without a network.
version: 1
title: Transceiver sums
bursts:
  - {name: G-PON, upstream_gbps: 1.24416, guard_bits: 32, preamble_bits: 44, delimiter_bits: 20, bursts_per_frame: 32}
  - {name: XG-PON target, upstream_gbps: 2.48832, guard_bits: 64, preamble_bits: 160, delimiter_bits: 32, bursts_per_frame: 32}
  - {name: XG-PON worst, upstream_gbps: 2.48832, guard_bits: 128, preamble_bits: 1856, delimiter_bits: 64, bursts_per_frame: 32}
jitter:
  - {name: before FEC, deterministic_ui: 0.4, random_rms_ui: 0.044, ber: 1.0e-3}
  - {name: without FEC, deterministic_ui: 0.4, random_rms_ui: 0.044, ber: 1.0e-12}
crosstalk:
  direction: up
  channels: 4
  launch_min_dbm: 2
  launch_max_dbm: 9
  extinction_db: 6
  ber: 1.0e-3
  eye_closure_db: 2
