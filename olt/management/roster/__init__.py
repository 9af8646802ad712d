"""The operator's records of ONUs, which the command line, SNMP and NETCONF share.

The OLT itself knows an ONU only by what it has heard. An operator's software expects more: a row with a number of its
own, a description, profiles and service ports, which stays while the ONU is dark. `Roster` keeps those rows
(`records`), turns a change into orders to the OLT, and follows the orders that other interfaces give. Its parts are
`service_ports`, the `profiles`, each ONU's `history`, and the `autofind` list of ONUs without a row.

A server makes one `Roster` if an interface needs it. A lab without such an interface has none.
"""
