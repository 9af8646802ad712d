"""The G-PON ONU (G.984.3).

`onu` handles the PLOAM messages and answers serial number and ranging requests. It passes the key exchange to `keys`,
and error reports and alarms to `defects`. Its power modes are in `optics.transmitter`.
"""
