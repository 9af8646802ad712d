"""Hosts behind the UNIs, and a DHCP server behind the NNI."""
