"""What labels mean: dates, numbers as text, header words and the names of contracts."""
