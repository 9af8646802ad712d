"""G-PON frames and PLOAM messages (ITU-T G.984.3)."""
