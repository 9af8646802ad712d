"""The host, which runs any number of ONUs through the link's steps."""
