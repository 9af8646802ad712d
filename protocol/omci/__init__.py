"""OMCI (ITU-T G.988): messages, the catalogue of managed entities, and the MIB that both ends keep."""
