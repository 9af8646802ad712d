"""Read captures and device logs, and explain the OMCI and PLOAM messages in them.

Messages stream through three stages, so that a large capture needs little memory:

1. `reading` opens each input (`source`) and picks a reader by its content: `packets` and `link` for captures, `logs`
   and `hexlines` for text. Both yield `RawMessage`s. Bytes that name no protocol are recognised by `omci_detection`
   and `ploam_detection`.
2. `decoded` parses each into a `DecodedMessage` and masks its `secrets`. `filters` keeps the wanted ones.
3. A view consumes them: `listing`, `ladder`, `summary` or `clone`. The last two follow each ONU's OMCI exchange in a
   `Conversation`.

Input is untrusted. Damage becomes a warning in the `ReadReport`, and text from the input reaches a terminal only
through `descriptions.plain`.
"""
