"""Reads custodians' corporate action messages (SWIFT MT564 and ISO 20022), and reports every field left unused."""
