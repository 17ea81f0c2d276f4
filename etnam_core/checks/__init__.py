"""Looks for mistakes in a valid model. What makes one invalid is in `model`, since every edit checks that again."""
