"""From terms to a prepared corpus: counting the vocabulary, and writing shards."""
