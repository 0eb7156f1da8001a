/** What a user does in pgAdmin. */

import { eventually } from '../../support/process.mjs';
import { WAIT_MS } from './start.mjs';

const visible = (page, selector) => page.locator(`${selector}:visible`);

const ATTEMPTS = 4;

/** pgAdmin can lose a click or a typed value while it is still loading. So this loads the page anew, and waits longer, until `work` is done. */
async function onFreshPage(page, work) {
  for (let attempt = 1; ; attempt++) {
    await page.reload({ timeout: WAIT_MS });
    page.setDefaultTimeout((WAIT_MS * attempt) / (2 * ATTEMPTS));
    try {
      return await work();
    } catch (error) {
      if (attempt === ATTEMPTS) throw error;
      console.warn(`pgAdmin is loaded again after: ${error.message}`);
    } finally {
      page.setDefaultTimeout(WAIT_MS);
    }
  }
}

/** Otherwise pgAdmin opens an only child, and what was open before. A click at that moment closes it again. */
export async function keepTreeClosed(page) {
  await page.getByText('Add New Server').waitFor();
  const isSaved = await page.evaluate(async () => {
    const headers = { [pgAdmin.csrf_token_header]: pgAdmin.csrf_token, 'Content-Type': 'application/json' };
    const pref_data = JSON.stringify([
      { module: 'browser', name: 'auto_expand_sole_children', value: false },
      { module: 'browser', name: 'browser_tree_state_save_interval', value: -1 },
    ]);
    return (await fetch('/preferences/update', { method: 'PUT', headers, body: JSON.stringify({ pref_data }) })).ok;
  });
  if (!isSaved) throw new Error('pgAdmin refused the preference');
}

async function fillInServer(page, name, server) {
  await page.getByText('Add New Server').click();
  await visible(page, 'input[name=name]').fill(name);
  await visible(page, '[data-test=Connection]').click();
  // The dialog cannot be saved without a host. That goes last, so that the default port is never tried.
  const fields = { port: String(server.port), username: 'postgres', password: 'postgres', host: '127.0.0.1' };
  // It may clear a field while it is still loading.
  await eventually(async () => {
    let isFilled = true;
    for (const [field, value] of Object.entries(fields)) {
      const input = visible(page, `input[name=${field}]`);
      if ((await input.inputValue()) === value) continue;
      await input.fill(value);
      isFilled = false;
    }
    await page.waitForTimeout(isFilled ? 0 : 1000);
    return isFilled;
  }, WAIT_MS);
  const isSaving = (reply) => reply.request().method() === 'POST' && reply.url().includes('/server/obj/');
  const [reply] = await Promise.all([
    page.waitForResponse(isSaving, { timeout: WAIT_MS }),
    visible(page, '[data-test=Save]').click(),
  ]);
  if (!reply.ok()) throw new Error(await reply.text());
}

/** Fills in the dialog for a new server, which connects to it. */
export const register = (page, name, server) => onFreshPage(page, () => fillInServer(page, name, server));

/**
 * Runs in the page. It loads the whole tree, and asks for each object's SQL as the tab does. For the first of each kind it also asks
 * for the other tabs. Clicking through them all would take many minutes.
 */
async function walk({ name, unopened }) {
  const { tree, Nodes } = pgAdmin.Browser;
  const headers = { [pgAdmin.csrf_token_header]: pgAdmin.csrf_token };
  const [found, seen] = [{}, new Set()];
  const visit = async (item, path) => {
    const data = tree.itemData(item);
    // pgAdmin does this when it draws an item, and needs it to make the item's addresses.
    item.resolvedPathCache = `${item.parent.path}/${data.id}`;
    const [type, node] = [data._type, Nodes[data._type]];
    const [isObject, isFirst] = [!type.startsWith('coll-'), !seen.has(type)];
    seen.add(type);
    const tabs = {
      // A table's SQL has its columns.
      sql: isObject && node.hasSQL && (isFirst || type !== 'column'),
      properties: isFirst,
      stats: isFirst && node.hasStatistics,
      dependency: isFirst && isObject && node.hasDepends,
      dependent: isFirst && isObject && node.hasDepends,
    };
    found[path] = { type, failures: [] };
    for (const tab of Object.keys(tabs).filter((one) => tabs[one])) {
      const reply = await fetch(node.generate_url(item, tab, data, true), { headers });
      if (!reply.ok) found[path].failures.push(`${tab}: ${await reply.text()}`);
      else if (tab === 'sql') found[path].sql = await reply.json();
    }
    if (!data.inode || new RegExp(unopened).test(path)) return;
    await tree.ensureLoaded(item);
    for (const child of item.children) await visit(child, `${path}/${tree.itemData(child)._label}`);
  };
  const [group] = tree.children();
  await visit(
    group.children.find((item) => tree.itemData(item)._label === name),
    '',
  );
  return found;
}

export const browse = (page, name, unopened) => page.evaluate(walk, { name, unopened: unopened.source });

/** Clicks its way down the closed tree, and selects the last item. Of several with one label, it takes the lowest. */
export async function select(page, labels) {
  const entry = (label) =>
    page.locator('.file-entry', { has: page.locator('.file-name').getByText(label, { exact: true }) }).last();
  await onFreshPage(page, async () => {
    for (const label of labels.slice(0, -1)) await entry(label).locator('.directory-toggle').click();
    await entry(labels.at(-1)).click();
  });
}

export async function shownSql(page) {
  await page.getByRole('tab', { name: /^SQL/ }).first().click();
  const text = visible(page, '.cm-content').filter({ hasText: 'CREATE TABLE' });
  return text.innerText();
}

const button = (within, name) => visible(within, `button[data-label="${name}"]`);

/** Each tool opens in a frame of its own. */
async function openTool(page, name) {
  const count = await page.locator('iframe').count();
  await page.getByRole('button', { name: new RegExp(`^${name}(?! Workspace)`) }).click();
  return page.frameLocator('iframe').nth(count);
}

/** In the grid of the selected table: changes Ada's name, deletes the second row, adds one, and saves. */
export async function editRows(page) {
  const tool = await openTool(page, 'All Rows');
  const cell = (row, column) => tool.locator(`[role=row][aria-rowindex="${row + 1}"] [aria-colindex="${column + 1}"]`);
  const type = async (row, column, text) => {
    await cell(row, column).dblclick();
    await visible(tool, '[data-label=pg-editor] textarea').fill(text);
    await button(tool, 'OK').click();
    await cell(row, column).getByText(text).waitFor();
  };
  await type(1, 2, "Ada O'Neill");
  await cell(2, 0).click();
  await button(tool, 'Delete').click();
  await button(tool, 'Add row').click();
  await type(3, 2, 'Cy');
  await button(tool, 'Save Data Changes').click();
  // The saved row is read back, with the id that it was given.
  await cell(2, 1).getByText('3', { exact: true }).waitFor();
}

/** Has the query tool draw a query's plan, and gives the labels in the drawing. */
export async function drawPlan(page, query) {
  const tool = await openTool(page, 'Query Tool');
  await tool.getByRole('button', { name: 'The session is idle' }).waitFor();
  await tool.locator('.cm-content').first().fill(query);
  await button(tool, 'Explain Analyze').click();
  const labels = tool.locator('svg g text');
  await labels.first().waitFor();
  return labels.allTextContents();
}
