"""One form for each word."""

from sketchlda.system.extras import import_extra


def lemmatise(words: list[str], language: str) -> list[str]:
    """The dictionary form of each of `words`, in lower case."""
    simplemma = import_extra("simplemma", "lemmas", "finding lemmas")
    try:
        return [simplemma.lemmatize(word, lang=language).lower() for word in words]
    except ValueError:  # It does not know the language.
        return words
