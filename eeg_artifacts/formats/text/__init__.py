"""Recordings that were exported as text.

A file is read once: `lines` decodes it, `layout` finds its header, and `table` turns its `cells` and `stamps` into
numbers. `columns` then says which are EEG, with what `programs` and `brainflow` know. `clock` fits a rate to the time
stamps, `rate` weighs it against the header's, and `timeline` places each row. `export` puts these together, and
`writing` makes the copy.
"""
