"""One module a command: parse, call, print. Its help is in the entry point of the same name."""
