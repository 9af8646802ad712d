"""The routes that only the web page uses. They are private, and may change in any release.

The page shows more than an operator could know: the `plant`'s truth, and each burst's fate in the `upstream`. To show
the past, the `recorder` keeps the latest events and bursts. Only this package may look behind `olt.management`.
"""
