"""The ONU's OMCI agent."""
