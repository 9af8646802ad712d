"""The one home of physical figures."""
