// The little that loading a grid needs of the EPSG data. It is kept apart from the table, which only `derive` reads.
import { type Ellipsoid, ellipsoidNamed } from '../geodesy/ellipsoid.ts';
import { readGenerated } from './generated.ts';

export interface GridFacts {
  /** By the code of a geodetic system, as a frame file names it. */
  readonly ellipsoids: Readonly<Record<number, string | undefined>>;
  /** The grids on PROJ's CDN, each with the name that it had before PROJ 7, or an empty one. */
  readonly openGrids: Readonly<Record<string, string>>;
}

export const PROJ_CDN = 'https://cdn.proj.org/';

let loaded: GridFacts | undefined;

export function ellipsoidOfSystem(code: number): Ellipsoid | undefined {
  const name = facts().ellipsoids[code];
  return name === undefined ? undefined : ellipsoidNamed(name);
}

export function isOpenGrid(name: string): boolean {
  return Object.hasOwn(facts().openGrids, name);
}

export function olderGridName(name: string): string | undefined {
  return (isOpenGrid(name) && facts().openGrids[name]) || undefined;
}

function facts(): GridFacts {
  loaded ??= readGenerated<GridFacts>('grid-facts.json');
  return loaded;
}
