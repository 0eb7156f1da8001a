CREATE TABLE hit AS
WITH drawn AS (
  SELECT n, hash(n, 1) AS a, hash(n, 2) AS b, hash(n, 3) AS c,
    -- Cubes and fourth powers of even draws, so that a few visitors, sites, pages and phrases get most hits.
    floor(pow(hash(n, 4) % 1000003 / 1000003, 3) * $ROWS / 5)::BIGINT AS visitor,
    floor(pow(hash(n, 5) % 1000003 / 1000003, 4) * 3000)::INTEGER AS site,
    floor(pow(hash(n, 6) % 1000003 / 1000003, 3) * $ROWS / 4)::INTEGER AS page,
    floor(pow(hash(n, 7) % 1000003 / 1000003, 3) * $ROWS / 20)::INTEGER AS phrase,
    TIMESTAMP '2024-05-01' + to_seconds(n * 2678400 // $ROWS) AS moment
  FROM range($ROWS) AS numbers(n)
)
SELECT (hash(n) >> 1)::BIGINT AS id, moment AS seen_at, moment::DATE AS seen_on, moment::TIMESTAMPTZ AS logged_at, site,
  (hash(visitor) >> 1)::BIGINT AS visitor, (hash(visitor, n // 5000) >> 1)::BIGINT AS visit, (hash(visitor, 1) % 2000000000)::INTEGER AS address,
  floor(pow(hash(visitor, 2) % 1000 / 1000, 2) * 400)::INTEGER AS region, ['US', 'DE', 'BR', 'IN', 'JP', 'NO', 'KE'][1 + visitor % 7] AS country,
  ['en', 'de', 'pt', 'hi', 'ja'][1 + visitor % 5] AS locale, (visitor % 23)::SMALLINT AS browser, (visitor % 120)::SMALLINT AS browser_version,
  (visitor % 9)::SMALLINT AS platform, visitor % 3 = 0 AS is_mobile, CASE WHEN visitor % 3 = 0 THEN 'phone ' || visitor % 151 ELSE '' END AS device,
  [360, 768, 1280, 1366, 1920, 2560][1 + visitor % 6]::SMALLINT AS screen_width, [640, 768, 1024, 1080][1 + visitor % 4]::SMALLINT AS screen_height,
  (300 + a % 1600)::SMALLINT AS window_width, (400 + b % 700)::SMALLINT AS window_height,
  'Mozilla/5.0 (platform ' || visitor % 9 || ') Browser' || visitor % 23 || '/' || visitor % 120 AS agent,
  'https://www.site' || site || '.example/' || ['news', 'shop', 'forum', 'video', 'help'][1 + page % 5] || '/' || page
    || CASE WHEN page % 4 = 0 THEN '?item=' || page % 977 || '&from=mail' ELSE '' END AS url,
  ['Новости', 'Garden tools', 'Café reviews', 'Football', 'Weather'][1 + page % 5] || ' - page ' || page AS title,
  CASE WHEN c % 5 = 0 THEN '' ELSE 'https://' || CASE WHEN c % 2 = 0 THEN 'www.' ELSE '' END || 'from' || site % 211 || '.example/' || phrase END AS referrer,
  (CASE WHEN a % 7 = 0 THEN 1 + b % 12 ELSE 0 END)::SMALLINT AS search_engine, CASE WHEN a % 7 = 0 THEN 'how to fix ' || phrase ELSE '' END AS search_phrase,
  (CASE WHEN b % 50 = 0 THEN 1 + a % 15 ELSE 0 END)::SMALLINT AS ad_network, CASE WHEN b % 50 = 0 THEN 'spring' || a % 40 END AS campaign,
  (c % 8)::SMALLINT AS source, [200, 200, 200, 200, 200, 304, 404, 500][1 + (a % 8)::INTEGER]::SMALLINT AS status, (b % 900000)::INTEGER AS bytes,
  (a % 60)::INTEGER AS dns_ms, (b % 200)::INTEGER AS connect_ms, (c % 3000)::INTEGER AS response_ms, (a % 5000)::INTEGER AS render_ms,
  a % 1000 / 1000 AS scrolled, (a % 16 = 0)::SMALLINT AS is_reload, (b % 11 = 0)::SMALLINT AS is_link, (c % 97 = 0)::SMALLINT AS is_download,
  (CASE WHEN c % 40 = 0 THEN b % 50000 / 100 END)::DECIMAL(10,2) AS order_value
FROM drawn;
