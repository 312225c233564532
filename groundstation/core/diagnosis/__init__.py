"""Tests the guesses in docs/compatibility.md against one aircraft, with requests that change nothing."""
