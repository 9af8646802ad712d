"""OpenOLT over gRPC."""
