"""Many OLTs on Ray, each a `ponemu serve` in an actor of its own.

A `FleetRequest` is checked before Ray starts. Its `Template` plans the network once, and gives each OLT a copy with its
own serial numbers and seed. `cluster` starts a private Ray or joins the user's. The `Fleet` then has a `Member` for
each OLT, which starts an `OltActor`, polls it and replaces it when it is lost. The `Inventory` file tells management
software where the OLTs are.

`parallel` lends the same Ray to the fuzzer. Only `actor`, `member` and `fleet` need Ray in order to be imported.
"""
