"""The OLT: channel terminations and what they do for their ONUs."""
