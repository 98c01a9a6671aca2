"""From a grid of settings to stored rows."""
