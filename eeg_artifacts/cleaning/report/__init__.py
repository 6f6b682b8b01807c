"""Pages that show what was found and done. Each is one file that works offline."""
