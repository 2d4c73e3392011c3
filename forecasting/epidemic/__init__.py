"""How a disease behaves."""
