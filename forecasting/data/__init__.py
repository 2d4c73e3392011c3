"""What is known on a date."""
