"""What every emulated node runs on: integer time with timers, seeded random draws, and the stream of events.

A core never reads the wall clock or the system's random source. Its driver advances its `Scheduler`, it draws from
generators named after itself, and it reports through an `EventEmitter`. That is why a run repeats exactly.
"""
