"""The plots that tasks share. Each says whether its data is real, semi-simulated or synthetic."""
