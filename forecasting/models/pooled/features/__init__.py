"""What the pooled models learn from."""
