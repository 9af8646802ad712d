"""The link budget."""
