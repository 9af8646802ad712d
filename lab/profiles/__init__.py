"""ONU profiles as users write them."""
