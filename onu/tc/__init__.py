"""The ONU's transmission convergence layer, for each standard."""
