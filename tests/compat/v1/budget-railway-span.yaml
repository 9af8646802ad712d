# The longest unamplified span along a railway, and how available it is.
version: 1
title: Railway span
span:
  launch_dbm: 7
  sensitivity_dbm: -13
  loss_db_per_km: 0.22
  connectors: 2
  connector_db: 0.4
  splice_db: 0.05
  drum_km: 4
  coupling_db: 2
  margin_db: 3
availability:
  length_km: 61
  cuts_per_100_km_year: 0.34
  cable_repair_h: 10
  equipment:
    - {name: terminal, count: 2, mtbf_h: 200000, repair_h: 2}
