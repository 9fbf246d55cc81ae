import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { causeOf, UsageError } from '../common/errors.ts';
import type { GridFile } from '../formats/grids/grid-file.ts';
import { readGrid } from '../formats/grids/read-grid.ts';

export interface StoredGrid {
  readonly file: GridFile;
  readonly digest: string;
}

export const DEFAULT_GRIDS_FOLDER = 'grids';

/** Reads each grid file once, however many frames use it. */
export class GridStore {
  readonly #byPath = new Map<string, Promise<StoredGrid>>();

  open(path: string): Promise<StoredGrid> {
    const stored = this.#byPath.get(path) ?? read(path);
    this.#byPath.set(path, stored);
    return stored;
  }
}

export function findGrid(name: string, folders: readonly string[]): string | undefined {
  return folders.map((folder) => resolve(folder, name)).find((path) => existsSync(path));
}

export function missingGrid(name: string, folders: readonly string[], whereToGet: string | undefined): UsageError {
  const searched = [...new Set(folders.map((folder) => resolve(folder)))].join(' or ');
  const source = whereToGet ? ` Get it from ${whereToGet}.` : '';
  return new UsageError(`the grid ${name} is not in ${searched}.${source} --grids, or "grids:", names another folder`);
}

async function read(path: string): Promise<StoredGrid> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageError(`cannot read the grid ${path}: ${causeOf(error)}`);
  });
  return { file: await readGrid(bytes, path), digest: createHash('sha256').update(bytes).digest('hex') };
}
