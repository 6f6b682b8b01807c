"""The subcommands of `eeg-artifacts`. Each has `add_arguments` and `run`."""
