"""The static site: editions and the pages that list them."""
