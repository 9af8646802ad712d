"""PLOAM at the OLT, for TDM and PtP WDM ports alike.

A procedure is a generator, so that it reads from top to bottom. It yields a `Request` and is resumed with the answer:

    def assign(onu, alloc_id) -> Procedure:
        yield Request(AssignAllocId(alloc_id=alloc_id), is_acknowledged)
        onu.granted_alloc_ids += (alloc_id,)

    transactions.start(onu, assign(onu, 1024))

`transactions` keeps one request open for each ONU, and repeats it until it is answered. If the ONU is lost meanwhile,
the procedure is never resumed. Messages wait for their frame in a `queue`; `codec` adds and verifies their CRC or MIC,
and `errors` gives up an ONU whose messages keep failing it.

To add a message: declare it in `protocol/gtc/ploam.py` or `protocol/xgtc`, write the procedure in the part that owns
the subject, and handle it in the ONU. A message that an ONU sends unasked reaches its port's `_handle_message`.
"""
