"""Studies of process plans: their numbers, and how far the making has got."""
