"""The ONU: activation, transceiver, OMCI agent and bridge."""
