"""How wire structures become bytes: records declared once with construct, and the CRCs and FEC that protect them."""
