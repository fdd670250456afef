"""Log lines. Each format has its Python, which defines it, and its C for the ordinary lines."""
