"""What only type checkers and editors read: every action's keys and result, and the keys of expectations and events.

The modules here are generated from the models, and are never imported when ponemu runs.
`make generated` writes them.
"""
