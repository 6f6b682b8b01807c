"""The preprocessing of the TUH epilepsy corpus."""
