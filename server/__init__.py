"""The daemons that listen. `main` starts the one that holds sketches and training tables."""
