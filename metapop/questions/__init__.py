"""Questions that take several solves, or more than T: the risk, the best rate, its scaling."""
