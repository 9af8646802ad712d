"""The ONU's data path, driven by its MIB."""
