"""Setting gateways and feeds up, and finding out what is wrong with them."""
