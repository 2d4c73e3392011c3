"""The daily use of a paper's model: a quick fit to the current wave of every region."""
