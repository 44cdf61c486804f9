"""What people call and type: the command line, clients and launchers."""
