"""The sketch service: named count-min sketches, and their journal on disk."""
