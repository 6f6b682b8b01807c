"""What `clean`, `detect` and `preprocess` share to work on many recordings."""
