"""From files to on-disk shards: readers, the tokeniser and the prepared corpus."""
