"""Reading and writing: bytes → grid → cells → table → layout → maturities → Panel."""
