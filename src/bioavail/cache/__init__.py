"""The cache under the rules: results/.work, where each step of each task is kept under its fingerprint."""
