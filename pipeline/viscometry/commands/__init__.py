"""What each command does. `cli.py` only reads the arguments and prints."""
