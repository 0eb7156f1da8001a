\set id random(1, 1000000000)
BEGIN;
INSERT INTO samples (id, a_int8) VALUES (0, :id);
SELECT count(*) AS found FROM samples WHERE a_int8 = :id \gset
SELECT 1 / :found;
COMMIT;
