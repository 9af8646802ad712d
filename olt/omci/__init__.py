"""The OLT's OMCI manager: keeps a copy of each ONU's MIB in step with the ONU, and provisions services into it.

An exchange with an ONU is a generator that yields each request and is resumed with the answer, so that it reads from
top to bottom (`procedures`, `upgrade`). The `omcc` runs such jobs by turns, one request at a time, and `transport`
carries the bytes with their MIC.

One job is the `manager`'s own housekeeping. It audits MIB data sync, resets and uploads the MIB into the `mib_copy`
when the count is wrong, has the `provisioner` put in each `service` that is missing, and audits the `alarms`.
`service_builder` works out which entities a service needs in the MIB that this ONU has.
"""
