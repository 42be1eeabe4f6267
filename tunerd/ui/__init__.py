"""The command line, the panel, the voice and the report."""
