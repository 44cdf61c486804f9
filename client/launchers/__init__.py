"""Where a job runs: in this process, in child processes, on a cluster or on Ray."""
