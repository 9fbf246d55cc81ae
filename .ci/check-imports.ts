// Fails when a file in src imports from a folder above its own in this list.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';

const LAYERS = 'cli index.ts admin simulator proxy fit delivery frames ntrip rtcm formats geodesy base'.split(' ');
const RELATIVE_IMPORT = /(?:from|import)\s*\(?'(\.[^']+)'/g;

function layerOf(path: string): number {
  const folder = relative('src', path).split(sep)[0] ?? '';
  const layer = LAYERS.indexOf(folder);
  if (layer < 0) throw new Error(`${path} is in no known layer: add "${folder}" to the list in this script`);
  return layer;
}

const sources = readdirSync('src', { recursive: true, encoding: 'utf8' }).filter((name) => name.endsWith('.ts'));
for (const file of sources.map((name) => join('src', name))) {
  for (const [, target = ''] of readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT)) {
    if (layerOf(join(dirname(file), target)) >= layerOf(file)) continue;
    console.error(`${file} imports ${target}, which is above it`);
    process.exitCode = 1;
  }
}
console.log(`Checked the import direction of ${sources.length} files.`);
