"""Lists with a row for each patient. They are reduced to counts as they are read, and no message quotes a cell."""
