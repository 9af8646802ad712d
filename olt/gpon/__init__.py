"""The G-PON port (G.984.3): a TDM port with GTC's messages.

What sets it apart: each downstream PLOAM message is sent three times, an ONU proves itself by a password, the OMCC's
GEM port is assigned by PLOAM, and a silent ONU is called back by POPUP. Only G-PON has power `levelling` by modes.
"""
