"""The daemon of `sketchlda serve`, which infers the topics of documents."""
