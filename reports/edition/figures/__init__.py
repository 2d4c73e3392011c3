"""An edition's charts."""
