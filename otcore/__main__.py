import sys

from otcore.cli import main

if __name__ == "__main__":
    sys.exit(main())
