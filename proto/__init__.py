"""The wire contract, and the channels, retries and routing that every caller shares."""
