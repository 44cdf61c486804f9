"""From bytes to documents. `inputs` is the way in, and `formats` has the readers."""
