"""The value of a trade under that law: formulas, quadrature, finite differences and Greeks."""
