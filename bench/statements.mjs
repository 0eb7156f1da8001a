import fs from 'node:fs';

const workload = (name) => fs.readFileSync(new URL(`workloads/${name}`, import.meta.url), 'utf8');

/** The statement that makes a workload's table. */
export const tableSql = (file, rows) => workload(file).replaceAll('$ROWS', rows);

/** A file with a name, a tab and a statement on each line. */
export const namedStatements = (file) =>
  workload(file)
    .trim()
    .split('\n')
    .map((line) => line.split('\t'))
    .map(([name, sql]) => ({ name, sql }));

const AS_TEXT = { getTypeParser: () => String };
let sent = 0;

/** The rows of a statement, as text. Each is sent under a new comment, so that no cached plan hides the cost of translating it. */
export async function textRows(client, sql) {
  return (await client.query({ text: `/* ${sent++} */ ${sql}`, rowMode: 'array', types: AS_TEXT })).rows;
}
