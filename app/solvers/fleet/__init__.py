"""Tasks and maintenance of a fleet, planned together."""
