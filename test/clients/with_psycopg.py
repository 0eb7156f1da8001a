import threading

import psycopg
from psycopg.types.json import Json, Jsonb

with psycopg.connect() as connection:
    def one(sql, values=None):
        return connection.execute(sql, values).fetchone()

    print("parameters:", one("SELECT %s + 1, upper(%s), 2 = ANY(%s)", [41, "é", [1, 2]]))

    cursor = connection.execute("SELECT * FROM samples WHERE id = %s", [1])
    sample = dict(zip([column.name for column in cursor.description], cursor.fetchone()))
    sample.update(id=2, a_json=Json(sample["a_json"]), a_jsonb=Jsonb(sample["a_jsonb"]))
    insert = f"INSERT INTO samples VALUES ({', '.join(['%s'] * len(sample))}) RETURNING *"
    print("types:", one(insert, list(sample.values())))
    binary = connection.execute("SELECT * FROM samples WHERE id = 2", binary=True).fetchone()
    # An array of enums carries its element's OID, which differs between servers.
    print("types:", binary[:-1])

    cursor.executemany("INSERT INTO items VALUES (%s, %s)", [(n, f"item {n}") for n in range(100)])
    print("batch:", cursor.rowcount, one("SELECT count(*), sum(id) FROM items"))

    try:
        with connection.transaction():
            connection.execute("INSERT INTO items VALUES (%s, %s)", [1, "again"])
    except psycopg.errors.UniqueViolation as error:
        print("error:", error.sqlstate, error.diag.constraint_name, one("SELECT count(*) FROM items"))
    connection.commit()

    with connection.cursor("pages") as pages:
        pages.execute("SELECT g FROM generate_series(1, %s::int) g", [10_000])
        print("paged:", [page[-1] for page in iter(lambda: pages.fetchmany(3000), [])])

    threading.Timer(1, connection.cancel).start()
    try:
        connection.execute("SELECT pg_sleep(30)")
    except psycopg.errors.QueryCanceled as error:
        connection.rollback()
        print("cancel:", error.sqlstate, one("SELECT 1"))

    for form in ["text", "binary"]:
        with cursor.copy(f"COPY samples TO STDOUT (FORMAT {form})") as source:
            data = b"".join(source)
        with cursor.copy(f"COPY samples FROM STDIN (FORMAT {form})") as target:
            target.write(data)
    with cursor.copy("COPY items FROM STDIN (FORMAT binary)") as target:
        target.set_types(["int4", "text"])
        target.write_row((100, "tab\there"))
    print("copy:", one("SELECT count(*) FROM samples"))
