"""Templates, colours and fonts."""
