"""Chooses the event loop for programs that start their own."""

import asyncio


def new_event_loop() -> asyncio.AbstractEventLoop:
    """Return a loop of uvloop, which is faster, or asyncio's selector loop where uvloop does not exist.

    Windows' default, the proactor loop, stops receiving UDP once a datagram has been sent to a closed port.
    """
    try:
        import uvloop
    except ImportError:
        return asyncio.SelectorEventLoop()
    return uvloop.new_event_loop()
