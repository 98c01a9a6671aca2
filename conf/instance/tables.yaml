# Your own tables: CSV, TSV, xlsx, JSON or Parquet, also in a zip or gzip file
_target_: mzd.instances.tables.reader.Tables
