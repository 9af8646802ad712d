"""OMCI messages and the managed-entity catalogue (ITU-T G.988)."""
