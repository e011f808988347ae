"""Reviews: from a stored system and its assets' readings to recommendations. One module a kind."""
