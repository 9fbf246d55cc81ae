import { mkdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { start } from './support/cli.ts';
import { folderWith } from './support/files.ts';

test.each([
  [{ 'rtcm/a.ts': "import './b.ts';", 'rtcm/b.ts': "import type { A } from './a.ts';" }, /a cycle of imports/],
  [{ 'rtcm/a.ts': "import { b } from '../cli/b.ts';", 'cli/b.ts': '' }, /which is above it/],
])('the check of imports refuses %j', async (files, why) => {
  const folder = folderWith();
  for (const layer of ['rtcm', 'cli']) mkdirSync(folder.path(layer));
  for (const [name, text] of Object.entries(files)) folder.write(name, text);
  const { code, stderr } = await start(process.execPath, ['--import', 'tsx', '.ci/check-imports.ts', folder.path()])
    .done;
  expect([code, stderr]).toEqual([1, expect.stringMatching(why)]);
});
