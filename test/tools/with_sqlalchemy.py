import datetime
import decimal

import pandas
import sqlalchemy as sa
from sqlalchemy import orm
from sqlalchemy.dialects.postgresql import ARRAY, JSONB

engine = sa.create_engine("postgresql+psycopg2://")


class Base(orm.DeclarativeBase):
    pass


class Team(Base):
    __tablename__ = "team"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    name: orm.Mapped[str] = orm.mapped_column(sa.String(20), unique=True)
    players = orm.relationship("Player", cascade="all, delete-orphan", order_by="Player.id")


class Player(Base):
    __tablename__ = "player"
    id: orm.Mapped[int] = orm.mapped_column(primary_key=True)
    team_id: orm.Mapped[int] = orm.mapped_column(sa.ForeignKey("team.id"), index=True)
    side = orm.mapped_column(sa.Enum("left", "right", name="side"))
    born: orm.Mapped[datetime.date]
    fee = orm.mapped_column(sa.Numeric(10, 2))
    shirts = orm.mapped_column(ARRAY(sa.Integer))
    notes = orm.mapped_column(JSONB)


Base.metadata.create_all(engine)
with orm.Session(engine) as session:
    players = [
        Player(side="left", born=datetime.date(2000, 1, n), fee=decimal.Decimal("1.50") * n, shirts=[n], notes={"n": n})
        for n in (1, 2, 3)
    ]
    session.add(Team(name="reds", players=players))
    session.commit()
    players[0].fee += 1
    session.delete(players[1])
    session.commit()
    found = session.scalars(sa.select(Player).join(Team).where(Player.notes["n"].as_integer() < 9).order_by(Player.id))
    print("orm:", [(p.id, p.side, p.born, p.fee, p.shirts, p.notes) for p in found])

inspector = sa.inspect(engine)
print("names:", inspector.get_schema_names(), sorted(inspector.get_table_names()), inspector.get_view_names())
print("others:", inspector.get_enums(), sorted(inspector.get_sequence_names()), inspector.get_materialized_view_names())
for schema, table in [(None, "authors"), (None, "books"), (None, "player"), ("sales", "orders")]:
    for part in "columns pk_constraint foreign_keys indexes unique_constraints check_constraints table_comment".split():
        print(f"{table} {part}:", getattr(inspector, f"get_{part}")(table, schema))
Base.metadata.drop_all(engine)

frame = pandas.DataFrame({"n": [1, 2], "x": [0.5, None], "s": ["a", None], "at": pandas.to_datetime(["2024-01-02", None])})
for _ in range(2):
    frame.to_sql("frame", engine, if_exists="replace")
print("pandas:", pandas.read_sql("frame", engine).to_csv(), pandas.read_sql("SELECT avg(n) FROM frame", engine).to_csv())
