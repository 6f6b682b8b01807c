"""Clean EEG mixed with artifacts, so that the clean signal and the exact intervals are known.

`sources/` reads or synthesises the signals, and `mixtures.py` makes a corpus of them by one of the recipes in
`settings.py`. There are two simulators. `single_channel.py` and `multichannel.py` mix at an exact signal-to-noise
ratio, as the papers do. `any_montage/` makes the varied recordings on which the bundled model was trained.

Unless a comment names a source, a number here is this project's own choice, and not a published or fitted value.

A seed fixes every mixture, and saved runs rely on that. Adding, removing or reordering a random draw changes all that
is drawn after it, so a new behaviour belongs in a new recipe.
"""
