"""What management software connects to."""
