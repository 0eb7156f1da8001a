-- Each statement ends a line, and was sent by itself. Small inserts stay in the catalog, and large ones make Parquet files.
CREATE SCHEMA shop;
CREATE FUNCTION shop.gross(net numeric) RETURNS numeric LANGUAGE sql IMMUTABLE AS 'SELECT net * 2';

CREATE TABLE kinds (
  id int, yes boolean, small smallint, big bigint, single real, double float8, exact numeric(12, 3), loose numeric,
  words text, short varchar(5), padded char(4), bytes bytea, day date, clock time, moment timestamp(3), instant timestamptz,
  span interval, token uuid, doc json, bdoc jsonb, numbers int[], labels text[]
);
INSERT INTO kinds SELECT
  g, g % 2 = 0, -g, g * 10000000000, g / 4.0, g / 8.0, g * 1.125, g + 0.5,
  'it''s ' || g, 'v' || g, 'c' || g, '\x00ff', date '2024-02-27' + g, time '10:00' + g * interval '1 second',
  timestamp '2024-01-01 00:00:00.125' + g * interval '1 day', timestamptz '2024-01-01 00:00+02' + g * interval '1 hour',
  g * interval '1 month 2 days 3 seconds', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '{"b": 1,  "a": 2}', '{"b": 1,  "a": [null]}',
  ARRAY[g, NULL], ARRAY['a b', 'c']
FROM generate_series(1, 12) g;
INSERT INTO kinds VALUES (
  13, true, 32767, -9223372036854775807, 1.5, -0.1, -999999999.999, 0.5, 'é☃', 'abcde', 'x', '\xdeadbeef', '1999-12-31', '23:59:59.999999',
  '1970-01-01', '2038-01-19 03:14:08+00', '1 year 2 days 03:04:05', '00000000-0000-0000-0000-000000000001', '[1, "x"]', '{"k": {"z": 1}}',
  '{}', '{"",NULL}'
);
INSERT INTO kinds (id) VALUES (14);

CREATE TABLE customers (
  id int PRIMARY KEY,
  email varchar(12) NOT NULL UNIQUE CHECK (email ~ '@'),
  city text DEFAULT 'Oslo',
  profile jsonb DEFAULT '{}',
  since timestamptz DEFAULT now(),
  code text DEFAULT to_char(7, 'FM000')
);
CREATE UNIQUE INDEX customers_email ON customers (lower(email)) WHERE city <> 'nowhere';
CREATE TABLE shop.orders (
  number bigint PRIMARY KEY,
  id int REFERENCES customers ON DELETE CASCADE,
  net numeric(8, 2) CONSTRAINT positive CHECK (net > 0),
  gross numeric(8, 2) GENERATED ALWAYS AS (shop.gross(net)) STORED,
  note text
);
CREATE INDEX orders_by_customer ON shop.orders (id, net DESC);
INSERT INTO customers (id, email, since) VALUES (1, 'a@x', '2024-03-01 12:00+00'), (2, 'b@x', '2024-04-01 12:00+00');
INSERT INTO shop.orders (number, id, net, note) SELECT g, 1 + g % 2, g, 'n' || g FROM generate_series(1, 20) g;
DELETE FROM shop.orders WHERE number > 12;
UPDATE shop.orders SET net = 100 WHERE number = 1;
INSERT INTO shop.orders (number, id, net) VALUES (21, 1, 0.25);
ALTER TABLE customers ADD COLUMN visits int DEFAULT 0;
INSERT INTO customers (id, email, city, since) VALUES (2, 'b@x', 'Rome', NULL), (3, 'c@x', 'Lima', NULL)
  ON CONFLICT (id) DO UPDATE SET city = excluded.city, visits = customers.visits + 1;

CREATE VIEW everyone AS SELECT * FROM customers;
CREATE VIEW joined AS SELECT * FROM customers NATURAL JOIN shop.orders WHERE number < 3;
CREATE VIEW spending AS SELECT c.id, c.email, sum(o.net) AS net FROM customers c JOIN shop.orders o USING (id) GROUP BY c.id;
CREATE VIEW pretty AS SELECT id, to_char(since AT TIME ZONE 'UTC', 'FMMonth YYYY') AS since, initcap(email) AS email FROM customers;
CREATE VIEW shop.notes AS SELECT number, note, shop.gross(net) AS gross FROM shop.orders WHERE note LIKE 'n1%';
CREATE VIEW big_spenders AS SELECT email FROM spending WHERE net > 100;
CREATE MATERIALIZED VIEW totals AS SELECT count(*) AS orders, sum(net) AS net FROM shop.orders;
ALTER TABLE shop.orders RENAME COLUMN note TO remark;
-- The views above keep their columns, and `joined` does not join on this one.
ALTER TABLE shop.orders ADD COLUMN city text;
COMMENT ON TABLE customers IS 'who buys';
COMMENT ON COLUMN customers.email IS 'where to write';
COMMENT ON VIEW spending IS 'by customer';

CREATE TABLE tags (id int PRIMARY KEY, name text UNIQUE, customer int REFERENCES customers, weight int CHECK (weight > 0));
INSERT INTO tags VALUES (1, 'new', 1, 1);
-- PostgreSQL refuses this last statement. The lake recorded the keys, and did not enforce them.
INSERT INTO tags VALUES (1, 'again', 1, 1), (2, 'new', 99, 1);
