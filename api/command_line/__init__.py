"""The OLT's command line, over SSH and telnet.

    ssh, telnet ── Terminal ── Shell ── grammar ── a dialect's handlers ── Shelf, Roster

A transport logs a client in and hands its bytes to a `Terminal`, which edits lines and pages output. The `Shell`
matches each line against the dialect's commands, runs the handler, and syncs the state file before it answers.

All of that knows no vendor. A dialect is a folder, such as `smartax`, that fills in one `Dialect`: its modes, its words
for errors, and its commands as data, each with a syntax and a handler. Abbreviations, `?`, completion and the reference
page follow from that data. To add a command, write its handler and list it in the dialect's `commands.py`.
"""
