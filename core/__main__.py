"""`python -m sketchlda` is the `sketchlda` command."""

from sketchlda.client.cli.main import main

if __name__ == "__main__":
    main()
