// The steps that look something up in a grid.
import { NoAnswerError, UsageError } from '../common/errors.ts';
import { fixed } from '../common/text.ts';
import type { GridFile, ValueGrids } from '../formats/grids/grid-file.ts';
import { ARCSEC_PER_DEGREE, add, type Point, wrapLongitude } from '../geodesy/coordinates.ts';
import { toEcef, toGeodetic } from '../geodesy/ellipsoid.ts';
import { type Grid, type Interpolation, valueAmong } from '../geodesy/grid.ts';
import { fromEnu } from '../geodesy/horizon.ts';
import { invertNear } from '../geodesy/inversion.ts';
import { asGeodetic, asProjected, type Space } from '../geodesy/space.ts';
import type { GridSpec, StepSpec } from './schema.ts';
import { type Run, reversed, runInverse, type Step } from './step.ts';

export type OpenGrid = (name: string) => Promise<GridFile>;

/** One quantity that can be looked up. */
interface Field {
  readonly name: string;
  readonly grids: readonly Grid[];
  readonly isProjected: boolean;
  readonly interpolation: Interpolation;
}

const METRES_PER_UNIT = { m: 1, cm: 0.01, mm: 0.001 };

/** `earlier` are the steps before this one, by which `lookup: source` finds the way back. */
export async function gridStep(spec: GridSpec, input: Space, earlier: readonly Step[], open: OpenGrid): Promise<Step> {
  const { east, north } = await openCorrections(spec, open);
  const { unit = 'arcsec', subtract, lookup, interpolation } = spec;
  const lookupSpace = (lookup === 'source' && earlier[0]?.input) || input;
  if (east.isProjected && !(input.projection && lookupSpace.projection)) {
    throw new UsageError('a projected grid needs a projection before it, and with "lookup: source" one in "source"');
  }

  const correct = (point: Point, run: Run): Point => {
    const at = lookup === 'source' ? runInverse(earlier, point, { station: run.station }) : point;
    const factor = (subtract ? -1 : 1) * (unit === 'arcsec' ? 1 : METRES_PER_UNIT[unit]);
    const [x, y] = gridCoordinates(east, at, lookupSpace);
    const [toEast, toNorth] = [lookUp(east, x, y) * factor, lookUp(north, x, y) * factor];
    if (run.onDetail) {
      const [decimals, shown] = unit === 'arcsec' ? [6, 'arc seconds'] : [4, 'm'];
      run.onDetail(
        `at ${placeOf(east, x, y)}: east ${fixed(toEast, decimals)}, north ${fixed(toNorth, decimals)} ${shown}`,
      );
    }
    if (east.isProjected) {
      const { eastM, northM, heightM } = asProjected(point, input);
      return { eastM: eastM + toEast, northM: northM + toNorth, heightM };
    }
    const start = asGeodetic(point, input);
    if (unit === 'arcsec') {
      const lonDeg = wrapLongitude(start.lonDeg + toEast / ARCSEC_PER_DEGREE);
      return { latDeg: start.latDeg + toNorth / ARCSEC_PER_DEGREE, lonDeg, heightM: start.heightM };
    }
    const foot = toEcef({ ...start, heightM: 0 }, input.ellipsoid);
    const moved = add(foot, fromEnu({ eastM: toEast, northM: toNorth, upM: 0 }, start));
    return { ...toGeodetic(moved, input.ellipsoid), heightM: start.heightM };
  };

  const step: Step = {
    kind: 'grid',
    description: [
      `Correction grid, ${interpolation}${subtract ? ', subtracted' : ''}`,
      [...new Set([east.name, north.name])].join(', '),
      ...(lookup === 'source' ? ['looked up at the source position'] : []),
    ],
    input,
    output: input,
    forward: correct,
    inverse(point: Point, run: Run): Point {
      const quietly = { station: run.station };
      const start = invertNear((guess) => asGeodetic(correct(guess, quietly), input), asGeodetic(point, input));
      if (run.onDetail) correct(start, run);
      return start;
    },
  };
  return spec.reverse ? reversed(step) : step;
}

export async function heightStep(spec: NonNullable<StepSpec['height']>, input: Space, open: OpenGrid): Promise<Step> {
  const { file: name, interpolation } = spec;
  const field = { name, grids: heightGrids(name, await open(name)), isProjected: false, interpolation };
  const apply =
    (sign: number) =>
    (point: Point, run: Run): Point => {
      const position = asGeodetic(point, input);
      const separationM = lookUp(field, position.lonDeg, position.latDeg);
      run.onDetail?.(`at ${placeOf(field, position.lonDeg, position.latDeg)}: ${fixed(separationM, 4)} m`);
      return { ...position, heightM: position.heightM + sign * separationM };
    };
  const description = [`Height model, ${interpolation}, subtracted from the height`, name];
  const step: Step = { kind: 'height', description, input, output: input, forward: apply(-1), inverse: apply(1) };
  return spec.reverse ? reversed(step) : step;
}

export function heightGrids(name: string, file: GridFile): readonly Grid[] {
  if (file.kind === 'values' && file.coordinates !== 'projected' && (file.unit ?? 'm') === 'm') return file.grids;
  throw new UsageError(`${name} is not a height model in metres on latitude and longitude`);
}

async function openCorrections(spec: GridSpec, open: OpenGrid): Promise<{ east: Field; north: Field }> {
  const common = { isProjected: spec.coordinates === 'projected', interpolation: spec.interpolation };
  if (spec.file) {
    const file = await open(spec.file);
    if (file.kind !== 'offsets') throw new UsageError(`${spec.file} holds one value a node, not horizontal offsets`);
    return {
      east: { ...common, name: spec.file, grids: file.east },
      north: { ...common, name: spec.file, grids: file.north },
    };
  }
  const component = async (name = ''): Promise<Field> => {
    const { grids, coordinates = spec.coordinates, unit = spec.unit } = await openValues(name, open);
    if (coordinates !== spec.coordinates || unit !== spec.unit) {
      throw new UsageError(`${name} is ${coordinates} and in ${unit}, not ${spec.coordinates} and in ${spec.unit}`);
    }
    return { ...common, name, grids };
  };
  const [east, north] = [await component(spec.east), await component(spec.north)];
  const nodesOf = ({ grids }: Field): string => JSON.stringify(grids.map((grid) => grid.lattice));
  if (nodesOf(east) !== nodesOf(north))
    throw new UsageError(`${east.name} and ${north.name} do not have the same nodes`);
  return { east, north };
}

async function openValues(name: string, open: OpenGrid): Promise<ValueGrids> {
  const file = await open(name);
  if (file.kind === 'values') return file;
  throw new UsageError(`${name} holds horizontal offsets, not one value a node`);
}

function gridCoordinates({ isProjected }: Field, point: Point, space: Space): [x: number, y: number] {
  const position = isProjected ? asProjected(point, space) : asGeodetic(point, space);
  return 'eastM' in position ? [position.eastM, position.northM] : [position.lonDeg, position.latDeg];
}

function lookUp(field: Field, x: number, y: number): number {
  const value = valueAmong(field.grids, x, y, field);
  if (value === undefined) throw new NoAnswerError(`outside the grid ${field.name}`);
  if (Number.isNaN(value)) throw new NoAnswerError(`outside the grid: ${field.name} has no data here`);
  return value;
}

function placeOf({ isProjected }: Field, x: number, y: number): string {
  return isProjected ? `E ${fixed(x, 4)}, N ${fixed(y, 4)}` : `lat ${fixed(y, 7)}, lon ${fixed(x, 7)}`;
}
