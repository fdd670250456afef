"""Plain readers and writers: of the state, of reports, and of what `send` sends."""
