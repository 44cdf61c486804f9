"""`train --ray`: a job on a Ray cluster that is already running. It needs the `ray` extra."""
