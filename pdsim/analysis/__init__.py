"""What a fit is for: forecasts, options, volatility and an out-of-sample check."""
