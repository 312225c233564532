"""What receivers of other air traffic say."""
