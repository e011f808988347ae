"""Which repairs to make on components that degrade through several states."""
