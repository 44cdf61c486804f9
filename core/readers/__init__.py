"""Reading documents from files. Start at `inputs`; `formats` has a reader for each format."""
