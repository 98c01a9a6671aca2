"""One design in the hands of its user: tables, maps, and the way back from them."""
