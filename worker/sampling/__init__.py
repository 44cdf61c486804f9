"""The kernels that draw a new topic for each token. `sampler` chooses among them."""
