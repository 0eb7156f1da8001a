import os

import pyodbc

server = "Driver={{PostgreSQL Unicode}};Server={PGHOST};Port={PGPORT};Database={PGDATABASE};Uid={PGUSER};Pwd={PGPASSWORD};SSLmode=require"
connection = pyodbc.connect(server.format(**os.environ))
cursor = connection.cursor()

print("tables:", [tuple(row) for row in cursor.tables(schema="sales")])
print("columns:", [tuple(row)[:18] for row in cursor.columns("books")])
print("keys:", [tuple(row) for row in cursor.primaryKeys("books")])
print("foreign keys:", [tuple(row) for row in cursor.foreignKeys(foreignTable="books")])
print("indexes:", [(row.index_name, row.column_name) for row in cursor.statistics("authors")])

cursor.execute("INSERT INTO authors (name) VALUES (?)", "Cy")
try:
    cursor.execute("INSERT INTO authors (id, name) VALUES (?, ?)", 1, "again")
except pyodbc.IntegrityError as error:
    print("error:", error.args[0])
print("rows:", cursor.execute("SELECT id, name, active FROM authors WHERE id > ? ORDER BY id", 0).fetchall())
connection.rollback()
