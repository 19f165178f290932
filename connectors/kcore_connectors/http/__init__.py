"""The read-only HTTP interface: routes, the token check and a server on a thread of its own."""
