"""Pure mathematics: no I/O, no HTTP, no SQL."""
