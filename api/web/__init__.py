"""The lab's web page: plain JavaScript modules in `static`, served as they are, with no build step.

`main.js` polls the routes of `api/http/ui` into `store.js`, and each `view-*.js` draws one tab from that.
"""
