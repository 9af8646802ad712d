"""The ONU's transceiver.

`receiver` follows the light of the channel in use, wins and loses frame synchronisation, and counts errors.
`transmitter` holds the launch power, which the OLT can level. A tunable ONU also has a `tuner`, which moves the
receiver between channels, and a `laser`, whose true frequency only the plant sees.

Nothing here knows PLOAM or the activation states: each part reports a change through a callback.
"""
