# For an ISP's software: two subscribers in service, and two ONUs that wait in the autofind list.
version: 1
ports:
  - standard: g-pon
    admission: serial
    onus:
      - {serial: PONE00000001, distance_km: 2}
      - {serial: PONE00000002, distance_km: 12}
      - {serial: PONE00000003, distance_km: 5, admitted: false}
  - standard: xgs-pon
    admission: serial
    onus:
      - {serial: PONE00000011, distance_km: 8, admitted: false}
