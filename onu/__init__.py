"""The ONU: activation, transceiver, OMCI agent and bridge.

An ONU knows no socket and no clock. A `host.host.Host` gives it the light at its drop, downstream frames and the time,
and collects its bursts and events.

`onu.Onu` is what all standards share, and `tc/` has a subclass for each. An ONU is made of parts that each own their
state, and are given only what they need:

    light ----> optics.Receiver --- sync, loss --+
                                                 v
    frame --+-- PLOAM --> tc.PloamChannel --> StateMachine --> the actions that `states` names
            +-- grants ----------------------/                  |
            +-- GEM ----> tc.Omcc <--> omci.OmciAgent           +--> bursts, events
                     +--> bridge.Bridge <--> UNIs

Activation is data. `states` has a table for each standard, which says what a stimulus does in each state. Light,
PLOAM messages, grants and timers become stimuli, and `state_machine` carries out the transition. `power/` has a second
machine, which lets an ONU in operation sleep.

Frames that carry nothing are skipped. So whatever a real ONU finds by counting frames is a timer here, and an ONU
that needs a grant asks for a poll through its host (`environment.HostSignals`).
"""
