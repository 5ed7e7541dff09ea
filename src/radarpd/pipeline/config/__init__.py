"""Reading and checking a table's config."""
