"""The stored format: its versions, its two containers, and their integrity."""
