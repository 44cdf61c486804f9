"""The parameter server: each training job's double-buffered word-topic table."""
