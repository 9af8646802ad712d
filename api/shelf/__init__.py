"""The OLT as operators' software pictures it: a shelf of boards with a name, a calendar and a row for each ONU.

The command line and SNMP show the same things in different words, and both take them from here. `shelf` has the slots
and the time, `onu_status` what the OLT knows of a row's ONU, and `optics` the readings that it has to ask ONUs for.
"""
