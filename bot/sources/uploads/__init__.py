"""Files that admins have sent, as releases of sources."""
