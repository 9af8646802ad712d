# An OLT for VOLTHA: `ponemu serve voltha --openolt 127.0.0.1:50060`.
# Serials begin with OPEN, which is on the list of vendors that VOLTHA's ONU adapter accepts.
version: 1
seed: 1
ports:
  - standard: xgs-pon  # or g-pon, xg-pon, ng-pon2
    count: 2
    split: 32
    onus: [{count: 32, distance_km: [1, 18]}]
