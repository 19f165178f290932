"""Kafka clients, topics, transactions and group membership."""
