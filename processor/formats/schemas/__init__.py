"""Records that a schema describes. A library reads them, and so does C, by a compiled schema."""
