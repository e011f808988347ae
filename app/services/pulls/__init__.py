"""Pulls a source: what was read and the mark of how far are stored in one transaction."""
