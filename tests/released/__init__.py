"""What was written against release 0.1.0 keeps working.

Everything in tests/data/released/ was written or read by that release, and is never regenerated.
These tests pass when something is added. When one fails, mend the code and not the record.
"""
