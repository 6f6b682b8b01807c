"""Signal processing on arrays: channels' names and places, filters, normalisation, and the network's view."""
