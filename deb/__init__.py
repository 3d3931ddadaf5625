"""Builds the Debian package: python -m deb [ARCHITECTURE...]"""
