"""`report`: one HTML file to explore a model."""
