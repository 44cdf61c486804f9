"""The coordinator daemon: it queues jobs and tells workers and servers what to do next."""
