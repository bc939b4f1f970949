"""What this process holds: its own slabs, its imports, and the references to both."""
