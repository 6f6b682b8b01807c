"""The signals that are mixed: recorded or synthetic, divided by person, and drawn from."""
