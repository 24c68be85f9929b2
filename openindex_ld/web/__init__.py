"""The HTTP front end. It never writes to the store, and makes no outbound request."""
