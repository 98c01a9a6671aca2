"""Generators and readers: settings or files in, an Instance out."""
