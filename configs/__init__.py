"""Shipped networks, exercises and ONU profiles."""
