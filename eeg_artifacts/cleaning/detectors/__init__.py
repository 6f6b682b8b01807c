"""From a segment of signal to probabilities and an estimate of the artifact, by the bundled model or by another."""
