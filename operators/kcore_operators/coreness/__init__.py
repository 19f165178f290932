"""The ways to get a coreness from the graph and its levels."""
