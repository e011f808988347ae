"""One module a part of the console."""
