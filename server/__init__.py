"""The sketch server and the coordinator."""
