"""Reads captures and device logs, and explains them."""
