"""Array arithmetic that is not about sleep."""
