"""Operators, their cards, and the audit trail of what they did."""
