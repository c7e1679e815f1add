"""What is to come among the units still running."""
