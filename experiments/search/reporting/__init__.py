"""What a search shows while it runs: the time left, tables of trials, and TensorBoard."""
