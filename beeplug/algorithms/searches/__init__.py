"""The local searches that the algorithms share."""
