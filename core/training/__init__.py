"""What decides a training run: its plan, starting point, priors and checkpoints."""
