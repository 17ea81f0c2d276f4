"""Starting from an earlier solve: the saved basis (a file format) and the warm start (a cache)."""
