"""A file for each command: read the options, call the API, and print."""
