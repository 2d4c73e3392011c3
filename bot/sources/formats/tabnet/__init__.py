"""TabNet's tables, as DATASUS and the states' health offices publish them."""
