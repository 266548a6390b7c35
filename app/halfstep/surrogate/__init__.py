"""What the readings say of every outcome, at any point. The search and the answer both go by it."""
