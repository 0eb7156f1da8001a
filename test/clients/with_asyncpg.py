import asyncio

import asyncpg


async def main():
    connection = await asyncpg.connect()
    one = connection.fetchrow

    print("parameters:", await one("SELECT $1 + 1, upper($2), 2 = ANY($3)", 41, "é", [1, 2]))

    _, *sample = await one("SELECT * FROM samples WHERE id = $1", 1)
    marks = ", ".join(f"${n + 2}" for n in range(len(sample)))
    print("types:", await one(f"INSERT INTO samples VALUES ($1, {marks}) RETURNING *", 2, *sample))

    await connection.executemany("INSERT INTO items VALUES ($1, $2)", [(n, f"item {n}") for n in range(100)])
    print("batch:", await one("SELECT count(*), sum(id) FROM items"))

    try:
        async with connection.transaction():
            await connection.execute("INSERT INTO items VALUES ($1, $2)", 1, "again")
    except asyncpg.UniqueViolationError as error:
        print("error:", error.sqlstate, error.constraint_name, await one("SELECT count(*) FROM items"))

    async with connection.transaction():
        pages = await connection.cursor("SELECT g FROM generate_series(1, $1::int) g", 10_000)
        print("paged:", [(await pages.fetch(3000))[-1] for _ in range(4)])

    try:
        await connection.execute("SELECT pg_sleep(300)", timeout=1)
    except asyncio.TimeoutError:
        print("cancel:", await one("SELECT 1", timeout=20))

    print("copy:", await connection.copy_records_to_table("samples", records=[(3, *sample)]))
    await connection.close()


asyncio.run(main())
