"""The scapy layers."""
