"""The `any_montage` recipe: each recording has its own cap, amplifier, state of the brain and artifacts."""
