"""The trained model: building, storing, inference and evaluation."""
