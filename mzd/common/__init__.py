"""Small tools that several packages use, and that know nothing of networks."""
