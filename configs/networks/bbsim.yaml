# What BBSim is with `-olt_id 10`, as VOLTHA's system tests expect it.
# ponemu serve bbsim --openolt 127.0.0.1:50060 --bbsim 127.0.0.1:50070 --sadis 127.0.0.1:50074
version: 1
seed: 1
olt:
  serial: BBSIM_OLT_10
  mac: "0a:0a:0a:0a:0a:0a"
  vendor: BBSim
  model: asfvolt16
service_plan: att  # or dt, tt, or one of BBSim's service files
ports:
  # A serial is BBSM00 and a byte each for the OLT, the PON and the ONU. So the next port's first is BBSM000a0101.
  - standard: xgs-pon
    onus: [{serial: BBSM000a0001, count: 1, profile: bbsim-onu}]
