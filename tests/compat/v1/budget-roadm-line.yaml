# 200 km of 80-channel line through a ROADM node: levels, OSNR, dispersion and availability.
version: 1
title: ROADM line
line:
  wavelength_nm: 1552.52          # 193.1 THz
  channels: 80
  launch_dbm: -7
  sensitivity_dbm: -18
  overload_dbm: -5
  required_osnr_db: 17
  required_margin_db: 3
  elements:
    - {kind: connector}
    - {kind: multiplexer}
    - {kind: connector}
    - {kind: amplifier, gain_db: 23, name: booster}
    - {kind: connector, loss_db: 0.3}
    - {kind: fibre, length_km: 120, loss_db_per_km: 0.22, dispersion_ps_nm_km: 17}
    - {kind: connector, loss_db: 0.3}
    - {kind: amplifier, gain_db: 15, name: node in}
    - {kind: compensator, dispersion_ps_nm: -1360}
    - {kind: amplifier, gain_db: 15, name: node mid}
    - {kind: roadm, degree: 4, name: ingress}
    - {kind: roadm, degree: 4, name: egress}
    - {kind: amplifier, gain_db: 15, name: node out}
    - {kind: attenuator, loss_db: 1.8}
    - {kind: connector, loss_db: 0.3}
    - {kind: fibre, length_km: 80, loss_db_per_km: 0.22, dispersion_ps_nm_km: 17}
    - {kind: connector, loss_db: 0.3}
    - {kind: compensator, dispersion_ps_nm: -1360}
    - {kind: amplifier, gain_db: 24, name: preamp}
    - {kind: multiplexer, name: demux}
availability:
  cuts_per_100_km_year: 0.2
  cable_repair_h: 12
  spare_length_km: 260
  equipment:
    - {name: amplifier, count: 5, mtbf_h: 250000, repair_h: 4}
    - {name: ROADM, count: 2, mtbf_h: 200000, repair_h: 4}
    - {name: transponder, count: 2, mtbf_h: 350000, repair_h: 2, protected: false}
