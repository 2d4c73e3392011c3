"""Files, processes, locks and logs."""
