"""People's CSV, Excel and Parquet files, on the way in and on the way out."""
