"""`python -m zonecast` is the zonecast command."""

from zonecast.cli import main

if __name__ == "__main__":
    main()
