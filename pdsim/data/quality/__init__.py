"""Faults of a whole stretch of quotes, which no market would give. Finding them needs no model."""
