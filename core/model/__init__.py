"""A trained model: opening it, inference and evaluation. `build` makes one."""
