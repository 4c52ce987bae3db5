"""What is quoted today, and the one law by which it will move."""
