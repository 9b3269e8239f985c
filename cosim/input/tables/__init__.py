"""Text, workbooks and Parquet as columns of cells, and the numbers and times in those."""
