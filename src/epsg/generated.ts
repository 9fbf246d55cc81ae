import { readFileSync } from 'node:fs';
import { causeOf } from '../common/errors.ts';
import { packagePath } from '../common/package.ts';

export function generatedPath(name: string): string {
  return packagePath(`epsg/${name}`);
}

export function readGenerated<Content>(name: string): Content {
  try {
    return JSON.parse(readFileSync(generatedPath(name), 'utf8'));
  } catch (error) {
    throw new Error(`cannot read ${generatedPath(name)}: ${causeOf(error)}; "npm run build" makes it`);
  }
}
