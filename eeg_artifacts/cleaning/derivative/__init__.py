"""`clean --bids`: the results as a derivative dataset of the Brain Imaging Data Structure (BIDS)."""
