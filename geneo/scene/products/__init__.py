"""Satellite products as they are downloaded: one interface, and a file per product."""
