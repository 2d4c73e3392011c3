"""From settings and data to what a forecast is made with."""
