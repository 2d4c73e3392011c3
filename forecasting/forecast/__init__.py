"""What a forecast is."""
