"""The `sketchlda` command. Commands import their heavy modules only when they run."""
