"""What the lab can ask of an ONU through the link's control section."""
