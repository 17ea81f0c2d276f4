"""Models given as tables: CSV, Excel, Parquet and data frames."""
