"""HTTP: one router a resource. No logic and no SQL."""
