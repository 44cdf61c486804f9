from sketchlda.readers.inputs import DocumentReader
from sketchlda.settings import ReadOptions


def read(path, content=None, **options):
    if content is not None:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(DocumentReader([path], ReadOptions(**options)))


def texts_of(path, content=None, **options):
    return [text for _, text in read(path, content, **options)]
