"""`python -m memport`, which acts as the Java command does."""
