// The benchmark's results as Markdown tables.
export const figure = (value) => (value >= 100 ? value.toFixed(0) : value.toPrecision(value < 0.1 ? 2 : 3));

const verdict = (value, target) => (target === undefined ? '' : `≤ ${target}${value <= target ? '' : ', **missed**'}`);

function table(header, rows) {
  return `${[header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`).join('\n')}\n`;
}

/** Targets apply to the first of `names`. */
export function versusTable(results, names) {
  const rows = results.map(({ name, target, times: [base, ...times] }) => [
    name,
    figure(base),
    ...times.map((time) => figure(time / base)),
    verdict(times[0] / base, target),
  ]);
  return table(['Work', 'PostgreSQL, ms', ...names.map((name) => `${name} ÷ PostgreSQL`), 'Target'], rows);
}

/** Targets apply to each of `names`. */
export function lakeTable(results, names) {
  const rows = results.map(({ name, target, times: [base, ...times] }) => [
    name,
    figure(base),
    ...times.map((time) => figure(time / base)),
    verdict(Math.max(...times) / base, target),
  ]);
  return table(['Work', 'File-backed, ms', ...names.map((name) => `${name} ÷ file-backed`), 'Target'], rows);
}

/** Targets apply to the first of `names`. */
export function tpchTable(results, names) {
  const row = ({ name, times: [native, ...served] }, target) => [
    name,
    figure(native),
    ...served.map((time) => figure(time / native)),
    verdict(served[0] / native, target),
  ];
  const total = results[0].times.map((_, side) => results.reduce((sum, { times }) => sum + times[side], 0));
  const rows = [row({ name: 'All 22', times: total }, 1.05), ...results.map((result) => row(result, 1.25))];
  return table(['TPC-H query', 'DuckDB, ms', ...names.map((name) => `${name} ÷ DuckDB`), 'Target'], rows);
}

/** The total, the geometric mean and the worst case, then every statement. An answer that differs fails the run. */
export function ratiosTable(results, baseline, targets) {
  const ratio = ({ times: [base, ours] }) => ours / base;
  const total = { times: [0, 1].map((side) => results.reduce((sum, { times }) => sum + times[side], 0)) };
  const mean = Math.exp(results.reduce((sum, result) => sum + Math.log(ratio(result)), 0) / results.length);
  const worst = results.reduce((a, b) => (ratio(b) > ratio(a) ? b : a));
  const row = (name, result, note) => [name, figure(result.times[0]), figure(ratio(result)), note];
  const differing = results.filter(({ fault }) => fault).length;
  if (differing > 0) process.exitCode = 1;
  return table(
    ['Statement', `${baseline}, ms`, `duckgres ÷ ${baseline}`, 'Target'],
    [
      row(`All ${results.length}`, total, verdict(ratio(total), targets.total)),
      ['Geometric mean', '', figure(mean), verdict(mean, targets.mean)],
      row(`Worst: ${worst.name}`, worst, verdict(ratio(worst), targets.worst)),
      ['Other answers or errors', '', differing, verdict(differing, 0)],
      ...results.map((result) => row(result.name, result, result.fault ? `**${result.fault}**` : '')),
    ],
  );
}

export function figuresTable(figures) {
  const rows = figures.map(({ name, value, unit, target }) => [
    name,
    `${figure(value)} ${unit}`,
    verdict(value, target),
  ]);
  return table(['Figure', 'Measured', 'Target'], rows);
}
