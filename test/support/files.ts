import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { stringify } from 'yaml';

/** A folder that lasts as long as the test. Objects are written as YAML. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'reframe-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const path = (name = '') => join(folder, name);
  const write = (name, content) => {
    writeFileSync(path(name), typeof content === 'string' || Buffer.isBuffer(content) ? content : stringify(content));
    return path(name);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  return { path, write, read: (name) => readFileSync(path(name), 'utf8') };
}

export const frameWith = (steps, more = {}) => ({
  name: 'test',
  source: { name: 'NEW' },
  target: { name: 'OLD' },
  area: { south: 35, west: -10, north: 55, east: 30 },
  accuracy: { horizontal: 0.01 },
  citation: 'made up for a test',
  delivery: 'shift',
  steps,
  ...more,
});

export async function* streamOf(...pieces) {
  for (const piece of pieces) yield Buffer.from(piece);
}

export async function gather(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export function seeded(seed) {
  let state = seed;
  const uniform = (low = 0, high = 1) => {
    state = (state * 48271) % 2147483647;
    return low + ((high - low) * state) / 2147483647;
  };
  return {
    uniform,
    normal: (sigma) => sigma * Math.sqrt(-2 * Math.log(uniform())) * Math.cos(uniform(0, 2 * Math.PI)),
  };
}

/** The rows of a CSV below its header, with the id as text and the rest as numbers. */
export const rowsOf = (csv) =>
  csv
    .trim()
    .split('\n')
    .filter((line) => !line.startsWith('#'))
    .slice(1)
    .map((line) => line.split(',').map((field, column) => (column === 0 ? field : Number(field))));

export const ITACYL_ROWS = rowsOf(readFileSync('test/fixtures/itacyl-differences.csv', 'utf8'));

/** The largest difference between two lists of numbers. */
export const worst = (a, b) => Math.max(...b.map((value, index) => Math.abs(a[index] - value)));
