"""Our cleaner beside ICA, ASR and no cleaning, on PhysioNet's EEG Motor Movement/Imagery Dataset (eegmmidb)."""
