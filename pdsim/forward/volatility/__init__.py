"""The multiplier a(t, T) on the fitted volatilities: the part of the dynamics that can be swapped.

`multiplier` has what any such part must offer, and the table of them by name. Each is built from
the `past` moves. `current` forecasts it from their recent size and their `seasonal` pattern.
"""
