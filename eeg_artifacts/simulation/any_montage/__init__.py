"""The `any_montage` and `any_recording` recipes: each recording has its own cap, amplifier, brain and artifacts."""
