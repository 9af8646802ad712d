"""SADIS, the service from which ONOS learns each subscriber's tags and bandwidth, on BBSim's routes.

`entries` puts the network's service plan into SADIS's terms, and `app` serves them. BBSim offers test images for ONU
upgrades on the same port, and so does `images`.
"""
