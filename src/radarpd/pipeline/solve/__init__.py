"""The tasks that fill a store."""
