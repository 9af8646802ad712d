# 700 km that fails on purpose: the budget says where to regenerate and which compensators to add.
version: 1
title: Long haul without regeneration
line:
  channels: 40
  launch_dbm: 2
  sensitivity_dbm: -18
  required_osnr_db: 25
  elements:
    - &span {kind: fibre, length_km: 100, worst_case: true}
    - &amplifier {kind: amplifier, gain_db: 22}
    - *span
    - *amplifier
    - *span
    - *amplifier
    - *span
    - *amplifier
    - *span
    - *amplifier
    - *span
    - *amplifier
    - *span
    - *amplifier
    - {kind: multiplexer, name: demux}
