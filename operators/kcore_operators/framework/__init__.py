"""What the operators share: the order that orients edges, and small containers."""
