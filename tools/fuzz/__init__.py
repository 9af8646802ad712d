"""The fuzzer.

A `Campaign` makes cases in batches. In each batch a `Generator` draws `steps` (send this message, alter the next one,
cut a fibre, wait) with the help of the `mutators`. A `Harness` plays them on an emulated PON, and keeps them as a
script. Its `Tap` lies in the port's traffic: it alters the messages, adds their CRC or MIC, and records the `coverage`.

When an oracle reports a `Violation`, the script becomes a `Finding`. It is shrunk by playing ever shorter scripts on a
fresh harness, and saved together with its `Target`, the network, so that it replays anywhere.

Those four classes are abstract. Each kind of campaign has a package with its subclasses:

- `internal` fuzzes ponemu's own OLT and ONUs, whose true state its oracles can see;
- `external` fuzzes the user's ONU or manager, which it can judge only from outside.

`actions` is a third kind. It alters no message, and so has no tap: it plays random sequences of the lab's actions.
Its findings, like those of `internal`, are replayed and shrunk by `local`.

A new kind is a new `Campaign`, chosen in `cli/fuzz.py`. Results, reports and files need no change for it.
"""
