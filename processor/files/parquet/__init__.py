"""Parquet files, through pyarrow. Nothing else imports this until such a file is met."""
