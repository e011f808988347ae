"""The durable queue and the pool of solver processes."""
