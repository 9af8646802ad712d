"""Frames and PLOAM messages of XG-PON, XGS-PON and NG-PON2."""
