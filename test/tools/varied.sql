-- A schema with the kinds of type and table that real databases have.
CREATE EXTENSION citext;
CREATE EXTENSION hstore;
CREATE EXTENSION ltree;
CREATE EXTENSION pg_trgm;
CREATE EXTENSION btree_gist;
CREATE EXTENSION "uuid-ossp";
CREATE SCHEMA hire;

CREATE TYPE hire.size AS ENUM ('small', 'large');
CREATE DOMAIN hire.stars AS smallint NOT NULL DEFAULT 3 CHECK (VALUE BETWEEN 1 AND 5);
CREATE DOMAIN hire.zip AS varchar(5) CONSTRAINT digits CHECK (VALUE ~ '^\d+$');
CREATE TYPE hire.address AS (town text COLLATE "sv-x-icu", zip hire.zip, since timestamptz, size hire.size);
COMMENT ON DOMAIN hire.stars IS 'Five is best.';

CREATE TABLE hire.riders (
  mail citext PRIMARY KEY,
  token uuid DEFAULT uuid_generate_v1(),
  name text COLLATE "en-US-x-icu",
  home hire.address,
  earlier hire.address[],
  rating hire.stars,
  likes hstore
);
CREATE INDEX ON hire.riders USING gin (name gin_trgm_ops);
CREATE INDEX ON hire.riders USING gist (rating);

CREATE TABLE hire.bikes (
  id int PRIMARY KEY, kind ltree, words tsvector, manual xml, price money, radio macaddr, beacon macaddr8,
  spot point, frame lseg, axis line, crate box, crates box[], route path, yard polygon, reach circle,
  gears int4range, serials int8multirange, weight numrange, seasons datemultirange, served tsrange,
  last_rider hire.riders
);

CREATE TABLE hire.rides (
  id int, day date, rider citext REFERENCES hire.riders, bike int, during tstzrange CHECK (NOT isempty(during)), PRIMARY KEY (id, day)
) PARTITION BY RANGE (day);
CREATE TABLE hire.rides_early PARTITION OF hire.rides FOR VALUES FROM (MINVALUE) TO ('2024-01-01');
CREATE TABLE hire.rides_late PARTITION OF hire.rides DEFAULT PARTITION BY HASH (id);
CREATE TABLE hire.rides_0 PARTITION OF hire.rides_late FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE hire.rides_1 PARTITION OF hire.rides_late FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE INDEX ON hire.rides (bike);
ALTER TABLE hire.rides_early ADD FOREIGN KEY (bike) REFERENCES hire.bikes;

CREATE VIEW hire.liked AS SELECT mail, rating, (home).town FROM hire.riders WHERE rating > 3 AND mail <> 'nobody' WITH CHECK OPTION;

INSERT INTO hire.riders VALUES
  ('Ann@x.org', uuid_nil(), 'Åsa', ('Lund, "north"', '221', '2020-01-01 10:00+02', 'large'), '{"(Ås,1,,)",NULL}', 5, 'bell=>loud, "a b"=>NULL'),
  ('bo@x.org', NULL, 'bo', NULL, '{}', DEFAULT, '');
INSERT INTO hire.bikes
  SELECT 1, 'city.cargo', 'red:1A,4 bike:2 ''o''''k''', '<?xml version="1.0" standalone="yes"?><a>é</a>', '-1200.5', '08002b010203', '08002b0102030405',
    '1.5,-0', '0,0,1,1', '{1,2,3}', '0,0,2,3', '{0,0,1,1;2,2,3,3}', '[(0,0),(1,2)]', '0,0,1,1,2,0', '1,2,3',
    '[1,7]', '{[1,3),[5000000000,)}', '(1.50,20]', '{[2024-05-01,infinity]}', '["0044-03-15 BC","2024-01-01 10:00:00.5")', riders
  FROM hire.riders WHERE mail = 'ann@x.org';
INSERT INTO hire.bikes (id, gears, serials, words) VALUES (2, 'empty', '{}', '');
INSERT INTO hire.rides
  SELECT n, date '2023-12-28' + n, 'ANN@x.org', 1, tstzrange(timestamptz '2024-01-01' + n * interval '1 hour', NULL) FROM generate_series(1, 12) n;
