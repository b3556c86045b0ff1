"""Two dates of the same ground: what differs in their radiometry, and what changed on the ground."""
