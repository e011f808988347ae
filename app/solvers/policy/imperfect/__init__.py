"""When to service and when to renew, where a service undoes only part of the wear."""
