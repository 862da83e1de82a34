"""What an edit would do to bills already issued, shown before the edit is kept."""
