"""Scenarios and expectations."""
