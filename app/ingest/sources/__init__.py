"""Reaching outside: the places that readings are pulled from, and the guards on what may be reached."""
