"""Who reads what, and how they agreed to it."""
