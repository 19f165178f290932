"""The densest subgraph: bounds on its density, and a dense vertex set."""
