"""Value at risk, hedges, and the record of both out of sample."""
