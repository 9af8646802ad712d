"""The ONU's transceiver."""
