CREATE ROLE readers;
CREATE USER ana IN ROLE readers;
ALTER ROLE ana SET lock_timeout = '7s';
CREATE TABLE pay (n int);
INSERT INTO pay VALUES (1);
GRANT SELECT ON pay TO readers;
GRANT CREATE ON DATABASE postgres TO readers;
