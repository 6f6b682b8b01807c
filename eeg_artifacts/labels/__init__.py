"""Labels as intervals: their words, their files, and the views of them that models train on."""
