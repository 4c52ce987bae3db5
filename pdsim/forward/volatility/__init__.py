"""The multiplier a(t, T) on the fitted volatilities: the part of the law that can be swapped.

`multiplier` has what any such part must offer, and the constant. `current` forecasts it from the
`levels` and the `seasonal` pattern of past moves.
"""
