"""Exports of literature databases, whose text is each record's title and abstract."""

from sketchlda.readers.formats.format import Format

FORMATS: list[Format] = []
