-- What every driver's scenario starts from. It reads row 1 of `samples` and writes it back under other ids.
DROP TABLE IF EXISTS samples, items;
DROP TYPE IF EXISTS mood;
CREATE TYPE mood AS ENUM ('sad', 'happy');
CREATE TABLE items (id int PRIMARY KEY, name text);
CREATE TABLE samples (
  id int, a_bool bool, a_int2 int2, a_int8 int8, a_float4 float4, a_float8 float8, a_numeric numeric(24,6),
  a_text text, a_varchar varchar(9), a_char char(4), a_bytea bytea,
  a_date date, a_time time, a_timetz timetz, a_timestamp timestamp, a_timestamptz timestamptz, a_interval interval,
  a_uuid uuid, a_json json, a_jsonb jsonb, a_bit bit(4), a_oid oid, a_enum mood, a_null text,
  bools bool[], ints int[], bigints int8[], floats float8[], numerics numeric(6,2)[], texts text[], byteas bytea[],
  dates date[], stamps timestamptz[], uuids uuid[], moods mood[]
);
INSERT INTO samples VALUES (
  1, true, -32768, 9007199254740993, 1.5, 0.1, 123456789012345678.000120,
  E'it''s "é"\t😀\\', 'short', 'ab', '\x00ff5c',
  '2024-02-29', '23:59:58.125', '10:11:12+02', '1999-12-31 23:59:59.5', '2024-07-01 12:00:00.25+02', '3 days 04:05:06.5',
  'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '{"b":1,"a":[2]}', '{"b": 1, "a": [2, null]}', '1010', 4000000000, 'happy', NULL,
  '{t,f}', '{1,NULL,3}', '{-9,9}', '{1.25,1e+30}', '{1.50,-0.05}', '{"a b","q\"",NULL,""}', '{"\\x00ff"}',
  '{2024-01-02}', '{"2024-01-02 03:04:05+00"}', '{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11}', '{sad,happy}'
);
