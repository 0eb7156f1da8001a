import io
import threading

import psycopg2
from psycopg2.extras import Json, execute_values, register_uuid

register_uuid()
connection = psycopg2.connect("")
cursor = connection.cursor()


def plain(value):
    if isinstance(value, (list, tuple)):
        return [plain(item) for item in value]
    return bytes(value) if isinstance(value, memoryview) else value


def one(sql, values=None):
    cursor.execute(sql, values)
    return plain(cursor.fetchone())


print("parameters:", one("SELECT %s + 1, upper(%s), 2 = ANY(%s)", [41, "é", [1, 2]]))

row = one("SELECT * FROM samples WHERE id = %s", [1])
sample = dict(zip([column.name for column in cursor.description], row))
sample.update(id=2, a_json=Json(sample["a_json"]), a_jsonb=Json(sample["a_jsonb"]))
print("types:", one("INSERT INTO samples VALUES %s RETURNING *", [tuple(sample.values())]))

execute_values(cursor, "INSERT INTO items VALUES %s", [(n, f"item {n}") for n in range(100)])
connection.commit()
print("batch:", one("SELECT count(*), sum(id) FROM items"))

try:
    cursor.execute("INSERT INTO items VALUES (%s, %s)", [1, "again"])
except psycopg2.errors.UniqueViolation as error:
    connection.rollback()
    print("error:", error.pgcode, error.diag.constraint_name, one("SELECT count(*) FROM items"))

with connection.cursor("pages") as pages:
    pages.execute("SELECT g FROM generate_series(1, %s) g", [10_000])
    print("paged:", [page[-1] for page in iter(lambda: pages.fetchmany(3000), [])])

threading.Timer(1, connection.cancel).start()
try:
    cursor.execute("SELECT pg_sleep(30)")
except psycopg2.errors.QueryCanceled as error:
    connection.rollback()
    print("cancel:", error.pgcode, one("SELECT 1"))

data = io.StringIO()
cursor.copy_to(data, "samples")
data.seek(0)
cursor.copy_from(data, "samples")
connection.commit()
print("copy:", one("SELECT count(*) FROM samples"))
