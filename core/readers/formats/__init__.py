"""A reader for each input format, and `detect`, which finds the format of a file.

To add a format:
1. Write a reader here, `(File, lines) -> Iterator[Document]`. `plain.py` has the shortest. A binary
   format gets a seekable stream instead of lines, and `table.read_rows` handles rows of cells.
2. Register it in `_TEXT_READERS` or `_BINARY_READERS` in `readers/inputs.py`, and in
   `_FORMATS_OF_OPTIONS` there if it takes options such as `text_column`.
3. Add its name to `settings.FORMATS` and to docs/files.md.
4. To have it recognised without the `format` option, add its suffix or signature in `detect.py`.
"""
