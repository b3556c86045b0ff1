"""`geneo paint`: labels under a brush, and the local web page that shows them."""
