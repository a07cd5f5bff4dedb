"""Certificates: a dispatch and a bound, with a proof that `checker.py` follows without the rest of eeld."""
