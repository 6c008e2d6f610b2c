"""What hides what."""
