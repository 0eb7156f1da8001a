import { figure } from './report.mjs';

const [WIDTH, ROW, TOP, CENTRE, PER_DECADE] = [720, 28, 58, 470, 150];

const text = (x, y, anchor, content) => `<text x="${x.toFixed(1)}" y="${y}" text-anchor="${anchor}">${content}</text>`;

function bar({ name, times: [base, ours] }, k) {
  const y = TOP + k * ROW;
  const end = CENTRE + Math.log10(ours / base) * PER_DECADE;
  const faster = ours <= base;
  const box = `x="${Math.min(end, CENTRE).toFixed(1)}" y="${y}" width="${Math.abs(end - CENTRE).toFixed(1)}" height="18"`;
  return [
    text(12, y + 14, 'start', name),
    `<rect ${box} fill="${faster ? '#2a7f62' : '#c4622d'}"/>`,
    text(end + (faster ? -6 : 6), y + 14, faster ? 'end' : 'start', figure(ours / base)),
  ];
}

/** An SVG of each workload's time over PostgreSQL's, on a logarithmic scale. */
export function chart(results) {
  const height = TOP + results.length * ROW + 8;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="sans-serif" font-size="13">`,
    '<title>Time on duckgres divided by time on PostgreSQL 15</title>',
    `<rect width="${WIDTH}" height="${height}" fill="white"/>`,
    text(12, 22, 'start', 'Time on duckgres ÷ time on PostgreSQL 15 (in memory, logarithmic scale)'),
    text(CENTRE - 8, TOP - 12, 'end', '← faster'),
    text(CENTRE + 8, TOP - 12, 'start', 'slower →'),
    ...results.flatMap(bar),
    `<path d="M${CENTRE} ${TOP - 24}V${height - 8}" stroke="#444"/>`,
    '</svg>\n',
  ].join('\n');
}
