"""What is quoted today, and how it will move."""
