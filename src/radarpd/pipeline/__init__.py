"""Building tables: from a config to a checked, published store."""
