"""Writes a model as a folder, a workbook, a card deck, LP or MPS, and writes sheets in which text stays text."""
