"""The HTTP interface: routes, the reading of request bodies, errors and access."""
