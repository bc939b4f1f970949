"""System calls, shared files and atomic words."""
