"""Text, numbers, tables and XML, as people's programs save them."""
