"""The reference tables: towns and health regions, their shapes and their registered beds. None is shipped."""
