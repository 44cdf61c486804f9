"""From text to terms: the tokeniser, languages and stop words."""
