"""What places are called, and which one a name means."""
