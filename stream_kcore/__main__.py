"""`python -m stream_kcore`."""

from stream_kcore.cli.app import main

if __name__ == "__main__":
    main()
