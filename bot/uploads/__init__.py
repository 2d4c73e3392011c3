"""A file on its way from an admin's browser to the data: read apart, asked about, shown, and only then kept."""
