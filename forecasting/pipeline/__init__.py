"""The one path from a panel to forecasts and results."""
