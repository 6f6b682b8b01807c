"""One recording: reading it, naming its channels, filtering and normalising it."""
