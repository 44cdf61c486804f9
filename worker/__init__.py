"""The sampler and the worker that runs it."""
