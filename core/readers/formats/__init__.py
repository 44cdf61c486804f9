"""A reader for each format, and finding which one a file has."""
