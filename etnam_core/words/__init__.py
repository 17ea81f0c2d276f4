"""How figures, units, objectives and limits are said, and how a report is drawn, for every surface."""
