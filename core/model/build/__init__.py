"""From a finished training run to a model folder. `save.save` is the entry point."""
