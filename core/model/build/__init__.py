"""From a finished training run to a model folder. `save` is the way in."""
