"""What the maps of plans and reports share: where places are drawn, and where their names go."""
