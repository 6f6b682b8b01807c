"""The plots of a run. Each says whether its data is real, semi-simulated or synthetic."""
