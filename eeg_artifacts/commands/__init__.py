"""The subcommands of `eeg-artifacts`. Each module has `add_arguments` and `run`."""
