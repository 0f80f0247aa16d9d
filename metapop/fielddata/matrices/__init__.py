"""Life cycles from projection matrices."""
