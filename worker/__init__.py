"""The worker daemon, which does the coordinator's tasks on its shards."""
