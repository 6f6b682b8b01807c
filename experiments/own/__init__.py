"""A user's own models, losses, callbacks and metrics. docs/own-model.md describes them."""
