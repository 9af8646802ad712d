"""The link budget: levels, margins, verdicts and OTDR traces, computed from the plant's own elements.

`report.load_budget` reads a file and returns its budget as JSON values. A network file goes to `pon`, which checks each
path against its class. A budget file (`model`) goes to `line`, for an amplified line, and to `calculations`. Both walk
a path with `levels`, after `faults` has put the cuts and bends into it.

`plots`, `trace` and the command's tables present that one result, so they cannot differ from the JSON. Every physical
figure and formula comes from `protocol.pmd`. `public` offers the result to Python programs, in the shapes of `types`.
"""
