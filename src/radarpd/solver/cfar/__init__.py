"""CFAR detection: the fixed-threshold tails, averaged over the law of the window's estimate."""
