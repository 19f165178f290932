"""The graph itself: vertex slots, neighbour lists, net updates and expiry."""
