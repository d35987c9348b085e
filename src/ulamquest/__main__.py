"""`python -m ulamquest` is the `ulamquest` command."""

from ulamquest.app.cli.main import main

if __name__ == "__main__":
    main()
