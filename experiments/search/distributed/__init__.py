"""A search on several processes or machines."""
