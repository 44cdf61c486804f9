"""What callers and daemons share: channels, serving, security, limits and metrics."""
