"""The terms of trades, as frozen data. They hold no prices, and nothing here values them."""
