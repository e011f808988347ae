"""From bytes to readings and events."""
