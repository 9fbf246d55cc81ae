import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { delimiter, join, resolve } from 'node:path';
import { causeOf, UsageError } from '../common/errors.ts';
import { isOpenGrid, olderGridName } from '../epsg/grid-facts.ts';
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

/** In `folders` and then in PROJ's own, where an older PROJ keeps the same grid under another name. */
export function findGrid(name: string, folders: readonly string[]): string | undefined {
  const search = (file: string): string | undefined =>
    [...folders, ...projFolders()].map((folder) => resolve(folder, file)).find((path) => existsSync(path));
  const found = search(name);
  const olderName = found ? undefined : olderGridName(name);
  // Debian spells some of them in capitals.
  return olderName
    ? (search(olderName) ?? search(olderName.replace(/^[A-Za-z]+/, (start) => start.toUpperCase())))
    : found;
}

export function missingGrid(name: string, folders: readonly string[], whereToGet: string | undefined): UsageError {
  const searched = [...new Set(folders.map((folder) => resolve(folder)))].join(' or ');
  const command = isOpenGrid(name) ? ', with "ntrip-reframe grids FRAME --download"' : '';
  const source = whereToGet ? ` Get it from ${whereToGet}${command}.` : '';
  return new UsageError(`the grid ${name} is not in ${searched}.${source} --grids, or "grids:", names another folder`);
}

/** As in PROJ, a variable that names its data replaces the system's folders. */
function projFolders(): string[] {
  const { PROJ_DATA, PROJ_LIB, PROJ_USER_WRITABLE_DIRECTORY, XDG_DATA_HOME, LOCALAPPDATA, HOME = '/' } = process.env;
  const usual = process.platform === 'darwin' ? 'Library/Application Support' : '.local/share';
  const own = PROJ_USER_WRITABLE_DIRECTORY || join(LOCALAPPDATA || XDG_DATA_HOME || join(HOME, usual), 'proj');
  const system = ['/usr/local/share/proj', '/usr/share/proj', '/opt/homebrew/share/proj'];
  return [own, ...((PROJ_DATA || PROJ_LIB)?.split(delimiter).filter(Boolean) ?? system)];
}

async function read(path: string): Promise<StoredGrid> {
  const bytes = await readFile(path).catch((error: unknown) => {
    throw new UsageError(`cannot read the grid ${path}: ${causeOf(error)}`);
  });
  return { file: await readGrid(bytes, path), digest: createHash('sha256').update(bytes).digest('hex') };
}
