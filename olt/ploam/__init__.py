"""PLOAM at the OLT, for TDM and PtP WDM ports alike.

A procedure is a generator, so that it reads from top to bottom. It yields a `Request` and is resumed with the answer:

    def assign(onu, alloc_id) -> Procedure:
        yield Request(AssignAllocId(alloc_id=alloc_id), is_acknowledged)
        onu.granted_alloc_ids += (alloc_id,)

    transactions.start(onu, assign(onu, 1024))

`transactions` keeps one request open for each ONU, and repeats it until it is answered. If the ONU is lost meanwhile,
the procedure is never resumed. Messages wait for their frame in a `queue`; `codec` adds and verifies their CRC or MIC,
and `errors` gives up an ONU whose messages keep failing it.

To add a message, follow the steps in `protocol/tc/__init__.py`. On this side:

- Write the procedure in the part that owns the subject. `transactions.submit` makes a request whose answer nobody
  waits for, and `transactions.send` sends a message that has no answer.
- If an operator orders it, give `ManagedOnu` an `@order` method. `management/port_kinds.py` narrows the port to the
  kind that has the part, and refuses the order on any other.
- A message that an ONU sends unasked reaches its port's `_handle_message`.
"""
