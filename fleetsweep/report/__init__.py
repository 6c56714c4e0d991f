"""What people read: progress and the table of results."""
