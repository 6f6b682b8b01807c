"""From a folder of labelled recordings to batches of windows."""
