"""Count-min sketches: hashing, counters, layout, merging and encoding."""
