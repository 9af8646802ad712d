"""The host, which runs any number of ONUs through the steps of the link.

Each step brings the time, changes of light, downstream frames and commands. `host.Host` hands them to its ONUs, and
replies with their bursts, events, poll requests and its next deadline. `demux` decodes each frame once and finds the
ONUs that it concerns, so that the cost of a step does not grow with the number of idle ONUs. `commands` is what the lab
can ask of an ONU.

The lab calls `Host.step` directly, or `udp` does so for a host in a process of its own.
"""
