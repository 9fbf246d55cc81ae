import { createHash } from 'node:crypto';
import { answerOf, UsageError } from '../common/errors.ts';
import { length } from '../common/text.ts';
import { checkEncoding } from '../formats/encoding.ts';
import { type KeyPath, type Located, locate, refuseAt } from '../formats/yaml-file.ts';
import { type Area, centreOf } from '../geodesy/area.ts';
import { distance, ecef } from '../geodesy/coordinates.ts';
import { sameEllipsoid } from '../geodesy/ellipsoid.ts';
import { createProjection } from '../geodesy/projection.ts';
import { asEcef, type Space } from '../geodesy/space.ts';
import { type BuildContext, buildSteps, outputOf } from './build-steps.ts';
import { ellipsoidNamed } from './datum-steps.ts';
import type { Controller, ReferenceFrame, Region } from './frame.ts';
import { allStepsIn, type FrameFile, type FrameLocation, readFrameFile } from './frame-file.ts';
import type { OpenGrid } from './grid-steps.ts';
import { findGrid, GridStore, missingGrid } from './grid-store.ts';
import type { ControllerSpec, FrameSpec, RouteSpec } from './schema.ts';
import { reversed, runForward } from './step.ts';

export interface LoadOptions extends FrameLocation {
  /** Of the coordinates, for a frame that changes with time. The default is the frame file's. */
  readonly epoch?: number | undefined;
  readonly store?: GridStore;
}

const MAIN_REGION = 'main';
/** A prescribed inverse may be approximate. One that misses by more than this has a slip in it. */
const ROUND_TRIP_M = 0.1;

export async function loadFrame(reference: string, options: LoadOptions = {}): Promise<ReferenceFrame> {
  return loadFrameFile(await readFrameFile(reference, options), options);
}

export async function loadFrameFile(file: FrameFile, options: LoadOptions = {}): Promise<ReferenceFrame> {
  const { store = new GridStore(), epoch } = options;
  const digest = createHash('sha256').update(JSON.stringify([file.value, epoch ?? file.value.source.epoch]));
  const frame = await buildFrame(file, epoch, async (name) => {
    const path = findGrid(name, file.gridFolders);
    if (!path) throw missingGrid(name, file.gridFolders, file.value.grids[name]);
    const grid = await store.open(path);
    digest.update(grid.digest);
    return grid.file;
  });
  return { ...frame, version: digest.digest('hex').slice(0, 12) };
}

/** For showing a frame whose grids are missing. Each is taken as empty, so it has no answer anywhere. */
export function outlineOf(file: FrameFile, epoch: number | undefined): Promise<ReferenceFrame> {
  const offsets = allStepsIn(file.value).map((step) => step.grid?.file);
  return buildFrame(file, epoch, async (name) =>
    offsets.includes(name) ? { kind: 'offsets', east: [], north: [] } : { kind: 'values', grids: [] },
  );
}

/** A frame from its settings and any source of grids. It has no version, since it need not come from files. */
async function buildFrame(
  source: Located<FrameSpec>,
  statedEpoch: number | undefined,
  openGrid: OpenGrid,
): Promise<ReferenceFrame> {
  const spec = source.value;
  const changesWithTime = allStepsIn(spec).some((step) => step.helmert?.rates);
  if (statedEpoch !== undefined && !changesWithTime) {
    throw new UsageError(`the frame ${spec.name} does not change with time, so it takes no epoch`);
  }
  const context = { source, openGrid, epoch: changesWithTime ? (statedEpoch ?? spec.source.epoch) : undefined };
  const ellipsoid = await locate(source, ['source', 'ellipsoid'], () => ellipsoidNamed(spec.source.ellipsoid));
  const spaceWith = (projection: string | undefined, path: KeyPath): Promise<Space> =>
    locate(source, path, () => ({
      ellipsoid,
      projection: projection ? createProjection(projection, ellipsoid) : undefined,
    }));

  const mainSpace = await spaceWith(spec.source.projection, ['source', 'projection']);
  const main = await buildRegion({ ...spec, name: MAIN_REGION }, mainSpace, [], context);
  const regions: Region[] = [];
  for (const [index, region] of spec.regions.entries()) {
    const space = await spaceWith(region.sourceProjection ?? spec.source.projection, ['regions', index]);
    regions.push(await buildRegion(region, space, ['regions', index], context));
  }
  const controllers = new Map<string, Controller>();
  for (const [name, controller] of Object.entries(spec.controllers)) {
    controllers.set(name, await buildController(name, controller, main, ['controllers', name], source));
  }
  const knownStations = spec.knownStations && {
    toleranceM: spec.knownStations.tolerance,
    radiusM: spec.knownStations.radius,
    positions: Object.entries(spec.knownStations.positions).map(([code, known]) => ({
      code: code.toUpperCase(),
      source: ecef(known.source),
      target: ecef(known.target),
    })),
  };
  const translated = allStepsIn(spec).flatMap((step) => Object.keys(step.translation?.stations ?? {}));
  const codes = [...translated, ...Object.keys(spec.knownStations?.positions ?? {})];

  return {
    name: spec.name,
    version: '',
    sourceName: spec.source.name,
    targetName: spec.target.name,
    accuracy: spec.accuracy,
    delivery: spec.delivery,
    maxShiftM: spec.maxShift,
    epoch: context.epoch,
    usualEncoding: await locate(source, ['encoding'], () => spec.encoding && checkEncoding(spec.encoding)),
    main,
    regions,
    controllers,
    stationCodes: new Set(codes.map((code) => code.toUpperCase())),
    hasStationTranslations: translated.length > 0,
    knownStations,
  };
}

export async function buildController(
  name: string,
  spec: ControllerSpec,
  region: Region,
  path: KeyPath,
  source: Located<unknown>,
): Promise<Controller> {
  const openGrid = (): never => {
    throw new UsageError('a controller holds parameters and a projection, not a grid');
  };
  const steps = await buildSteps(spec.steps, region.source, [...path, 'steps'], { source, openGrid, epoch: undefined });
  if (!sameEllipsoid(outputOf(steps).ellipsoid, region.target.ellipsoid)) {
    refuseAt(source, path, `the controller must end on the frame's ellipsoid, ${region.target.ellipsoid.name}`);
  }
  return { name, description: spec.description, steps };
}

async function buildRegion(
  spec: RouteSpec & { name: string; area: Area },
  source: Space,
  path: KeyPath,
  context: BuildContext,
): Promise<Region> {
  const steps = await buildSteps(spec.steps, source, [...path, 'steps'], context);
  const target = outputOf(steps);
  const inverseSteps = spec.inverse
    ? await buildSteps(spec.inverse, target, [...path, 'inverse'], context)
    : steps.map(reversed).reverse();
  if (!sameEllipsoid(outputOf(inverseSteps).ellipsoid, source.ellipsoid)) {
    refuseAt(
      context.source,
      [...path, 'inverse'],
      `"inverse" must end on the source's ellipsoid, ${source.ellipsoid.name}`,
    );
  }
  const start = asEcef(centreOf(spec.area), source);
  const missM = answerOf(() =>
    distance(start, asEcef(runForward(inverseSteps, runForward(steps, start, {}), {}), outputOf(inverseSteps))),
  );
  if (spec.inverse && typeof missM === 'number' && missM > ROUND_TRIP_M) {
    refuseAt(
      context.source,
      [...path, 'inverse'],
      `"inverse" does not undo "steps": a round trip misses by ${length(missM)}`,
    );
  }
  return { name: spec.name, area: spec.area, source, target, steps, inverseSteps, broadcast: spec.broadcast };
}
