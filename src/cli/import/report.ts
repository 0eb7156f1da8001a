const PROGRESS_INTERVAL_MS = 2000;

const count = (number: number, noun: string): string =>
  `${number.toLocaleString('en-US')} ${noun}${number === 1 ? '' : 's'}`;

/** Names come from another database, and must not steer the terminal. */
const print = (line: string): void => console.log(line.replace(/\p{Cc}/gu, ' '));

/** What an import tells its user. */
export class Report {
  readonly #omissions: string[] = [];
  #shownAt = performance.now();
  #tables = 0;
  #rows = 0;
  #missing = 0;

  get isComplete(): boolean {
    return this.#missing === 0;
  }

  progress(table: string, rows: number): void {
    if (performance.now() - this.#shownAt < PROGRESS_INTERVAL_MS) return;
    this.#shownAt = performance.now();
    print(`${table}: ${count(rows, 'row')} so far`);
  }

  arrived(table: string, rows: number, wasThere: boolean): void {
    this.#shownAt = performance.now();
    this.#tables++;
    this.#rows += rows;
    print(`${table}: ${count(rows, 'row')}${wasThere ? ', already there' : ''}`);
  }

  missing(table: string, reason: string): void {
    this.#missing++;
    print(`${table}: failed`);
    this.leftOut(`table ${table}`, reason);
  }

  leftOut(what: string, reason: string): void {
    this.#omissions.push(`  ${what}: ${reason}`);
  }

  finish(): void {
    if (this.#omissions.length > 0) for (const line of ['Left out:', ...this.#omissions]) print(line);
    const missing = this.isComplete ? '' : ` The rows of ${count(this.#missing, 'table')} are missing.`;
    print(`Imported ${count(this.#rows, 'row')} in ${count(this.#tables, 'table')}.${missing}`);
  }
}
