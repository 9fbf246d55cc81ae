// The steps that look something up in a grid.
import { UsageError } from '../../common/errors.ts';
import { fixed } from '../../common/text.ts';
import type { GridFile, ValueGrids } from '../../formats/grids/grid-file.ts';
import {
  ARCSEC_PER_DEGREE,
  add,
  type Ecef,
  ecef,
  type Point,
  subtract,
  wrapLongitude,
} from '../../geodesy/coordinates.ts';
import { sameEllipsoid, toEcef, toGeodetic } from '../../geodesy/ellipsoid.ts';
import type { Grid } from '../../geodesy/grid.ts';
import { fromEnu } from '../../geodesy/horizon.ts';
import { invertNear } from '../../geodesy/inversion.ts';
import { asGeodetic, asProjected, type Space } from '../../geodesy/space.ts';
import type { GridSpec, Spec } from '../schema.ts';
import { cartesianStep } from './cartesian-step.ts';
import { ellipsoidAfterGrid } from './grid-ellipsoids.ts';
import { type Field, interpolationFor, lookUp, type OpenGrid, openAs, vectorAt } from './grid-lookup.ts';
import { quietly, type Run, reversed, runInverse, type Step } from './step.ts';

interface Corrections {
  readonly file: GridFile;
  readonly east: Field;
  readonly north: Field;
  readonly up?: Field | undefined;
}

const METRES_PER_UNIT = { m: 1, cm: 0.01, mm: 0.001 };

/** `earlier` are the steps before this one, by which `lookup: source` finds the way back. */
export async function gridStep(spec: GridSpec, input: Space, earlier: readonly Step[], open: OpenGrid): Promise<Step> {
  const { file, east, north, up } = await openCorrections(spec, open);
  const { unit = 'arcsec', lookup } = spec;
  const ellipsoid = ellipsoidAfterGrid(
    east.name,
    file,
    { ...spec, reverse: spec.reverse !== spec.subtract },
    input.ellipsoid,
  );
  const changesEllipsoid = !sameEllipsoid(ellipsoid, input.ellipsoid);
  const output = changesEllipsoid ? { ellipsoid } : input;
  const [from, to] = spec.reverse ? [output, input] : [input, output];
  const lookupSpace = (lookup === 'source' && earlier[0]?.input) || from;
  if (east.isProjected && changesEllipsoid) throw new UsageError('a projected grid cannot change the ellipsoid');
  if (east.isProjected && !(input.projection && lookupSpace.projection)) {
    throw new UsageError('a projected grid needs a projection before it, and with "lookup: source" one in "source"');
  }

  const correct = (point: Point, run: Run): Point => {
    const at = lookup === 'source' ? runInverse(earlier, point, quietly(run)) : point;
    const sign = spec.subtract ? -1 : 1;
    const factor = sign * (unit === 'arcsec' ? 1 : METRES_PER_UNIT[unit]);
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
    const start = asGeodetic(point, from);
    if (unit === 'arcsec') {
      const lonDeg = wrapLongitude(start.lonDeg + toEast / ARCSEC_PER_DEGREE);
      const heightM = start.heightM + (up ? sign * lookUp(up, x, y) : 0);
      return { latDeg: start.latDeg + toNorth / ARCSEC_PER_DEGREE, lonDeg, heightM };
    }
    const foot = toEcef({ ...start, heightM: 0 }, from.ellipsoid);
    const moved = add(foot, fromEnu({ eastM: toEast, northM: toNorth, upM: 0 }, start));
    return { ...toGeodetic(moved, from.ellipsoid), heightM: start.heightM };
  };

  const step: Step = {
    kind: 'grid',
    description: [
      `Correction grid, ${east.interpolation}${up ? ', with heights' : ''}${spec.subtract ? ', subtracted' : ''}`,
      [...new Set([east.name, north.name])].join(', '),
      ...(lookup === 'source' ? ['looked up at the source position'] : []),
      ...(changesEllipsoid ? [`from ${input.ellipsoid.name} to ${ellipsoid.name}`] : []),
    ],
    input: from,
    output: to,
    keepsHeight: !up,
    forward: correct,
    inverse(point: Point, run: Run): Point {
      const start = invertNear((guess) => asGeodetic(correct(guess, quietly(run)), to), asGeodetic(point, to));
      if (run.onDetail) correct(start, run);
      return start;
    },
  };
  return spec.reverse ? reversed(step) : step;
}

/** A translation along X, Y and Z that differs from place to place. */
export async function geocentricGridStep(spec: Spec<'geocentricGrid'>, input: Space, open: OpenGrid): Promise<Step> {
  const file = await openAs('translations', spec.file, open);
  const ellipsoid = ellipsoidAfterGrid(spec.file, file, spec, input.ellipsoid);
  const nodesAreOn = (spec.lookup === 'end') === spec.reverse ? input.ellipsoid : ellipsoid;
  const shiftAt = (point: Ecef): Ecef => ecef(vectorAt(spec.file, file, toGeodetic(point, nodesAreOn)));
  const move = (point: Ecef, shift: typeof add, isLookedUpHere: boolean): Ecef => {
    let moved = shift(point, shiftAt(point));
    for (let round = isLookedUpHere ? 0 : 3; round > 0; round--) moved = shift(point, shiftAt(moved));
    return moved;
  };
  return cartesianStep(
    {
      kind: 'grid',
      description: ['Grid of translations along X, Y and Z', spec.file, `looked up at its ${spec.lookup}`],
      forward: (point) => move(point, add, spec.lookup === 'start'),
      inverse: (point) => move(point, subtract, spec.lookup === 'end'),
    },
    { ...spec, to: ellipsoid === input.ellipsoid ? undefined : ellipsoid.name },
    input,
  );
}

export async function heightStep(spec: Spec<'height'>, input: Space, open: OpenGrid): Promise<Step> {
  const { file: name } = spec;
  const file = await open(name);
  const { grids, sense } = heightModel(name, file);
  const isAdded = spec.add ?? sense === 'offset';
  if (sense && isAdded !== (sense === 'offset')) {
    throw new UsageError(`${name} states that it is ${isAdded ? 'a geoid' : 'an offset'}: drop "add"`);
  }
  const field = { name, grids, isProjected: false, interpolation: interpolationFor(name, file, spec.interpolation) };
  const apply =
    (sign: number) =>
    (point: Point, run: Run): Point => {
      const position = asGeodetic(point, input);
      const separationM = lookUp(field, position.lonDeg, position.latDeg);
      run.onDetail?.(`at ${placeOf(field, position.lonDeg, position.latDeg)}: ${fixed(separationM, 4)} m`);
      return { ...position, heightM: position.heightM + sign * separationM };
    };
  const step: Step = {
    kind: 'height',
    description: [`Height model, ${field.interpolation}, ${isAdded ? 'added to' : 'subtracted from'} the height`, name],
    input,
    output: input,
    heights: isAdded ? undefined : ['ellipsoidal', 'physical'],
    forward: apply(isAdded ? 1 : -1),
    inverse: apply(isAdded ? -1 : 1),
  };
  return spec.reverse ? reversed(step) : step;
}

export function heightModel(name: string, file: GridFile): ValueGrids {
  if (file.kind === 'values' && file.coordinates !== 'projected' && (file.unit ?? 'm') === 'm') return file;
  throw new UsageError(`${name} is not a height model in metres on latitude and longitude`);
}

async function openCorrections(spec: GridSpec, open: OpenGrid): Promise<Corrections> {
  const fieldOf = (name: string, file: GridFile, grids: readonly Grid[]): Field => ({
    name,
    grids,
    isProjected: spec.coordinates === 'projected',
    interpolation: interpolationFor(name, file, spec.interpolation),
  });
  if (spec.file) {
    const file = await openAs('offsets', spec.file, open);
    const up = file.up && (spec.height ?? 'transform') === 'transform' ? fieldOf(spec.file, file, file.up) : undefined;
    return { file, east: fieldOf(spec.file, file, file.east), north: fieldOf(spec.file, file, file.north), up };
  }
  const component = async (name = ''): Promise<Field & { file: GridFile }> => {
    const file = await openAs('values', name, open);
    const { coordinates = spec.coordinates, unit = spec.unit } = file;
    if (coordinates !== spec.coordinates || unit !== spec.unit) {
      throw new UsageError(`${name} is ${coordinates} and in ${unit}, not ${spec.coordinates} and in ${spec.unit}`);
    }
    return { ...fieldOf(name, file, file.grids), file };
  };
  const [east, north] = [await component(spec.east), await component(spec.north)];
  const nodesOf = ({ grids }: Field): string => JSON.stringify(grids.map((grid) => grid.lattice));
  if (nodesOf(east) !== nodesOf(north))
    throw new UsageError(`${east.name} and ${north.name} do not have the same nodes`);
  return { file: east.file, east, north };
}

function gridCoordinates({ isProjected }: Field, point: Point, space: Space): [x: number, y: number] {
  const position = isProjected ? asProjected(point, space) : asGeodetic(point, space);
  return 'eastM' in position ? [position.eastM, position.northM] : [position.lonDeg, position.latDeg];
}

function placeOf({ isProjected }: Field, x: number, y: number): string {
  return isProjected ? `E ${fixed(x, 4)}, N ${fixed(y, 4)}` : `lat ${fixed(y, 7)}, lon ${fixed(x, 7)}`;
}
