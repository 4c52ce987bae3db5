"""The value of a trade: formulas, quadrature, finite differences and Greeks."""
