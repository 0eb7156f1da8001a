-- Definitions that format 1 kept only as text, and later changes that left that text meaning something else.
CREATE TYPE mood AS ENUM ('sad', 'fine');
CREATE FUNCTION twice(n int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT n * 2';
CREATE TABLE staff (
  id serial PRIMARY KEY, who text CHECK (who <> 'who'), spare int, feels mood DEFAULT 'fine',
  shout text GENERATED ALWAYS AS (upper(who)) STORED
);
CREATE TABLE desks (id int, room int CHECK (twice(room) < 1000), note text, used timestamptz);
CREATE UNIQUE INDEX desks_once ON desks (room) WHERE note <> '"used"';
CREATE TABLE sheet (U&"unit\000Aprice" int);
INSERT INTO staff (who) VALUES ('Ines'), ('Omar');
INSERT INTO desks VALUES (1, 204, 'a', '2003-02-01 00:00+00'), (3, 100, 'b', '2003-01-20 00:00+00');
INSERT INTO sheet VALUES (7);

CREATE VIEW seating AS SELECT who, room FROM staff NATURAL JOIN desks;
CREATE VIEW stars AS SELECT d.*, s.* FROM (SELECT * FROM desks) d, LATERAL (SELECT who FROM staff WHERE id = d.id) s;
CREATE VIEW bare AS SELECT who, twice(room) FROM staff JOIN desks ON staff.id = desks.id WHERE feels = 'fine';
CREATE VIEW outer_name AS SELECT who FROM staff WHERE EXISTS (SELECT FROM desks WHERE length(who) * 51 = room);
CREATE VIEW grouped (person, desks) AS SELECT who, count(*) AS total FROM staff GROUP BY id ORDER BY total;
CREATE VIEW listed AS SELECT b, shout FROM staff AS s (a, b);
CREATE VIEW typed AS SELECT pg_typeof(used)::text AS kind, room > 0 AS roomy FROM desks;
CREATE VIEW nested AS SELECT * FROM seating;
CREATE VIEW broken_lines AS SELECT * FROM (SELECT U&"unit\000Aprice", E'one\ntwo' AS words FROM sheet) s;
CREATE MATERIALIZED VIEW kept AS SELECT * FROM seating JOIN desks USING (room);
SET TimeZone = 'Asia/Tokyo';
SET DateStyle = 'ISO, DMY';
CREATE VIEW recent AS SELECT room FROM desks WHERE used > '1/2/2003 08:00';
RESET ALL;

ALTER TABLE staff ADD rev int DEFAULT 1;
ALTER TABLE desks ADD rev int DEFAULT 2, ADD who text DEFAULT 'nobody';
ALTER TABLE staff RENAME spare TO room;
ALTER TABLE desks RENAME note TO remark;
ALTER TABLE staff RENAME TO people;
