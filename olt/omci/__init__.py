"""The OLT's OMCI manager."""
