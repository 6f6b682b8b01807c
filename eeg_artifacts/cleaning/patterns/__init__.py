"""What is learnt from the recording itself: the patterns of one person's eyes and heart."""
