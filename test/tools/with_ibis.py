import datetime
import decimal
import os

import ibis
import pandas
from ibis import _

db = ibis.postgres.connect(
    host=os.environ["PGHOST"],
    port=int(os.environ["PGPORT"]),
    user=os.environ["PGUSER"],
    password=os.environ["PGPASSWORD"],
    database=os.environ["PGDATABASE"],
)


def show(table):
    print(dict(table.schema()))
    for row in table.to_pyarrow().to_pylist():
        print(row)


schema = ibis.schema(
    {"id": "!int64", "city": "string", "amount": "decimal(10, 2)", "weight": "float64", "at": "timestamp", "tags": "array<string>"}
)
rows = [
    {
        "id": n,
        "city": ["Oslo", "Lund", "São Paulo", None][n % 4],
        "amount": decimal.Decimal(n * 125) / 100,
        "weight": n / 4,
        "at": datetime.datetime(2024, 1, 1, 6) + datetime.timedelta(days=n * 9),
        "tags": ["a", "b", "c"][: n % 3 + 1],
    }
    for n in range(1, 13)
]
sales = db.create_table("sales", schema=schema)
db.insert("sales", ibis.memtable(rows, schema=schema))
cities = db.create_table("cities", pandas.DataFrame({"city": ["Oslo", "Lund"], "people": [700_000, 95_000]}))
db.create_database("marts")
db.create_table("large", sales.filter(_.amount > 5), database="marts")
db.create_table("large", sales.filter(_.amount > 10), database="marts", overwrite=True)
db.create_view("by_city", sales.group_by("city").agg(total=_.amount.sum(), orders=_.count()))
print(sorted(db.list_tables(like="^(sales|cities|by_city)$")), db.list_tables(database="marts"), "marts" in db.list_databases())
print(db.current_catalog, db.current_database, db.version.split(".")[0])

show(db.table("large", database="marts").order_by("id"))
show(db.table("by_city").order_by("city"))
show(sales.left_join(cities, "city").select("id", "people", share=(_.weight / _.people).round(9)).order_by("id").limit(4))
show(sales.anti_join(cities, "city").city.value_counts().order_by("city"))
by_city = ibis.window(group_by="city", order_by="id")
show(sales.select("id", rank=ibis.row_number().over(by_city), before=_.amount.lag().over(by_city), running=_.weight.cumsum(order_by="id")).order_by("id"))
show(sales.group_by(month=_.at.truncate("M")).agg(mean=_.weight.mean(), middle=_.weight.median(), oslo=_.count(where=_.city == "Oslo")).order_by("month"))
show(sales.agg(spread=_.weight.std().round(6), cities=_.city.nunique(), last=_.city.argmax(_.weight), ids=_.id.collect(order_by="id")))
show(sales.select(tag=_.tags.unnest()).tag.value_counts().order_by("tag"))
show(
    sales.order_by("id")
    .limit(4)
    .select(
        loud=_.city.upper().substr(0, 3),
        word=_.city.re_extract(r"(\w+)$", 1),
        size=ibis.cases((_.weight < 0.5, "small"), else_="large"),
        day=_.at.strftime("%Y/%m/%d"),
        weekday=_.at.day_of_week.full_name(),
        later=_.at + ibis.interval(days=3),
        tagged=_.tags.contains("b"),
        others=_.tags.filter(lambda tag: tag != "a"),
    )
)
show(sales.select("city", "weight").drop_null().pivot_wider(names_from="city", names=["Lund", "Oslo"], values_from="weight", values_agg="sum"))
show(db.sql("SELECT city, max(at) AS latest FROM sales GROUP BY city").order_by("city"))
print(sales[["id", "weight"]].describe().order_by("name").execute().round(6).to_csv())
print(sum(batch.num_rows for batch in sales.to_pyarrow_batches(chunk_size=5)), sales.cache().count().execute())

db.truncate_table("cities")
print(cities.count().execute())
db.drop_view("by_city")
db.drop_table("sales")
db.drop_database("marts", cascade=True)
print(db.list_tables(like="^(sales|cities|by_city)$"))
