"""The steps of splitting for a life cycle, which are its years."""
