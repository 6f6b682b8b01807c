"""Finding and repairing the artifacts of a recording with a trained model."""
