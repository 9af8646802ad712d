"""Read captures, device logs and MIB dumps, and explain what is in them.

Messages stream through three stages, so that a large capture needs little memory:

1. `reading` opens each input (`source`) and picks a reader by its content: `pcap`, `packets` and `link` for captures;
   `logs`, `hexlines` and `dialects` for text. All yield `RawMessage`s. Bytes that name no protocol are recognised by
   `omci_detection` and `ploam_detection`.
2. `decoded` parses each into a `DecodedMessage` and masks its `secrets`. `filters` keeps the wanted ones.
3. A view consumes them: `listing`, `ladder`, `summary` or `clone`. The last two follow each ONU's OMCI exchange in a
   `Conversation`. The summary also follows its `activation`, works out `router_vlans`, and begins with the `answer`.

A MIB dump holds no messages. `lab/dumps` collects it in the `ReadReport`, and the views take it from there after the
last message, masked by `dumped`.

Input is untrusted. Damage becomes a warning in the `ReadReport`, and text from the input reaches a terminal only
through `descriptions.plain`.
"""
