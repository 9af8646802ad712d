"""What an ONU draws from its supply, and how fast its transceiver starts. The standards give no figures for these."""

from ..sim.clock import MILLISECOND

ONU_AWAKE_W = 5.0
ONU_TRANSMITTER_OFF_W = 3.0
ONU_TRANSCEIVER_OFF_W = 1.0
TRANSCEIVER_START_UP = 10 * MILLISECOND
WATCH_LISTENING = MILLISECOND  # how long the receiver is on, each time that a watchful ONU checks for a wake-up
