"""The HTTP API, on FastAPI and uvicorn.

Each request first passes the `guard`: Host, Origin, token and the body's limits. `app` then routes it to `network`
(readings), `actions` (orders and the clock), `records` (events and the capture) or `monitoring`. `models` describes the
answers, and `description` serves that as OpenAPI and as a page, with the actions' `schemas` put into words by
`reference`. `ui` has the web page's private routes, and `client` is the other end, for `ponemu ctl`.
"""
