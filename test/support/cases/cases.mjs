// Reads a .cases file; docs/testing.md gives the format.
import crypto from 'node:crypto';
import fs from 'node:fs';

function steps(line) {
  if (/^[A-Z]: /.test(line)) return [['In', line[0], line.slice(3)]];
  if (!line.startsWith('> ')) return [['Query', line]];
  const [, name, args] = line.match(/^> (\w+) ?(.*)$/);
  return [[name, ...JSON.parse(`[${args}]`)]];
}

export function readCases(path) {
  const cases = [];
  for (const block of fs.readFileSync(path, 'utf8').split(/\n{2,}/)) {
    const lines = block.split('\n').filter((line) => line && !line.startsWith('# '));
    if (lines[0]?.startsWith('## ')) cases.push({ name: lines[0].slice(3), lines: lines.slice(1) });
    else cases.push(...lines.map((line) => ({ name: line, lines: [line] })));
  }
  return cases.map(({ name, lines }) => {
    const prefix = `t${crypto.createHash('sha1').update(name).digest('hex').slice(0, 6)}_`;
    const script = lines.filter((line) => !line.startsWith('= '));
    const rows = lines.find((line) => line.startsWith('= '));
    return {
      name,
      steps: script.flatMap((line) => steps(line.replace(/\bt_/g, prefix))),
      rows: rows && JSON.parse(rows.slice(2)),
    };
  });
}
