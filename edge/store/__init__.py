"""The station's SQLite database. Each module holds the queries of one kind of record."""
