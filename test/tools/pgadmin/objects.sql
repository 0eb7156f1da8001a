-- With ../schema.sql, one of each kind of object that pgAdmin lists and this server has.
CREATE SCHEMA extensions;
CREATE EXTENSION citext SCHEMA extensions;
CREATE ROLE clerk;
GRANT SELECT ON books TO clerk;
CREATE DOMAIN isbn AS varchar(13) DEFAULT '0' CONSTRAINT digits CHECK (VALUE ~ '^[0-9]+$');
CREATE TYPE shelf AS (room text, number int);
CREATE TABLE visits (day date NOT NULL, who text) PARTITION BY RANGE (day);
CREATE TABLE visits_2024 PARTITION OF visits FOR VALUES FROM ('2024-01-01') TO ('2025-01-01');
CREATE FUNCTION trimmed() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.name := trim(NEW.name); RETURN NEW; END';
CREATE TRIGGER trims BEFORE INSERT OR UPDATE OF name ON authors FOR EACH ROW WHEN (NEW.active) EXECUTE FUNCTION trimmed();
CREATE PROCEDURE retire(who int) LANGUAGE sql AS 'UPDATE authors SET active = false WHERE id = who';
