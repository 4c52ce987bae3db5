"""Value at risk, hedges, stress and cash flows, and the backtests."""
