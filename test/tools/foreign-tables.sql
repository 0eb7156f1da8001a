-- Runs on a PostgreSQL that reaches the server under test through postgres_fdw.
CREATE EXTENSION postgres_fdw;
-- Without sslcert and sslkey, libpq looks for them in the home folder of whoever started PostgreSQL.
CREATE SERVER far FOREIGN DATA WRAPPER postgres_fdw
  OPTIONS (host '127.0.0.1', port :'port', dbname 'postgres', sslmode 'require', sslcert 'none', sslkey 'none', batch_size '10');
CREATE USER MAPPING FOR postgres SERVER far OPTIONS (user 'postgres', password 'postgres');
CREATE TYPE mood AS ENUM ('sad', 'ok', 'happy');
CREATE SCHEMA far;
IMPORT FOREIGN SCHEMA public FROM SERVER far INTO far;
IMPORT FOREIGN SCHEMA sales FROM SERVER far INTO far;
SELECT table_name, column_name, udt_name, is_nullable, generation_expression FROM information_schema.columns
  WHERE table_schema = 'far' ORDER BY 1, ordinal_position;

INSERT INTO far.authors (id, name, mood, active) VALUES (3, 'Cy', 'happy', true) RETURNING *;
INSERT INTO far.books (id, author_id, title, pages, price) SELECT n, 3, 'Volume ' || n, n * 10, n / 4.0 FROM generate_series(10, 259) AS n;
INSERT INTO far.authors (id, name, active) VALUES (3, 'Twin', true) ON CONFLICT DO NOTHING;
COPY far.authors (id, name, active) FROM stdin;
4	Di	f
\.

-- These are sent whole.
UPDATE far.books SET price = price + 1 WHERE id = 10 RETURNING id, price;
UPDATE far.books SET pages = 7 FROM far.authors WHERE authors.id = author_id AND name = 'Bö';
DELETE FROM far.books WHERE id > 250;

-- These need a local table or function, so rows are read with their ctid, and then written one by one.
CREATE TABLE corrections (id, title) AS VALUES (11, 'Eleven'), (12, 'Twelve');
UPDATE far.books SET title = corrections.title FROM corrections WHERE corrections.id = books.id;
DELETE FROM far.books USING corrections WHERE books.id = corrections.id + 2;
BEGIN;
INSERT INTO far.authors (id, name, active) VALUES (5, 'Ed', true);
UPDATE far.authors SET email = format('%s@example.org', id) WHERE id > 3;
SAVEPOINT before_delete;
DELETE FROM far.authors WHERE id = 3;
ROLLBACK TO before_delete;
UPDATE far.authors SET name = concat(name, '!') WHERE id = 5 RETURNING name, email;
COMMIT;

\set ON_ERROR_STOP off
INSERT INTO far.books (id, author_id, title) VALUES (999, 99, 'Orphan');
\echo :SQLSTATE
\set ON_ERROR_STOP on

TABLE far.authors ORDER BY id;
SELECT * FROM far.books ORDER BY id LIMIT 7;
TABLE far.orders;
SELECT name, count(*), sum(price), avg(pages) FROM far.authors JOIN far.books ON authors.id = author_id GROUP BY name ORDER BY name;
SELECT count(DISTINCT format('%s', books)) FROM far.books;
ANALYZE far.books;
SELECT reltuples FROM pg_class WHERE oid = 'far.books'::regclass;
ALTER SERVER far OPTIONS (use_remote_estimate 'true');
SELECT books.id, corrections.title FROM far.books JOIN corrections USING (id) ORDER BY 1;
TRUNCATE far.orders;
SELECT count(*) AS orders_left FROM far.orders;
