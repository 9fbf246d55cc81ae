import { answerOf, NoAnswerError, UsageError } from '../common/errors.ts';
import { printable, suggestion } from '../common/text.ts';
import { contains, exceptionAt } from '../geodesy/area.ts';
import type { Geodetic, Point } from '../geodesy/coordinates.ts';
import { asForm, asGeodetic, type PointForm, type Space } from '../geodesy/space.ts';
import { allRegions, type ReferenceFrame, type Region } from './frame.ts';
import { outputOf } from './steps/build.ts';
import type { Run, Step } from './steps/step.ts';

export interface ApplyOptions extends Run {
  readonly inverse?: boolean | undefined;
  /** Chosen by the point's position when not given. */
  readonly region?: Region | undefined;
  /** Hears each step, with the point as the step leaves it. */
  readonly onStep?: ((step: Step, point: Point) => void) | undefined;
}

export interface Applied {
  readonly point: Point;
  readonly region: Region;
  /** Outside its area a frame without grids still gives an answer, but not one that its publisher stands behind. */
  readonly isInsideArea: boolean;
}

/** Throws NoAnswerError outside a grid. */
export function applyFrame(frame: ReferenceFrame, start: Point, to: PointForm, options: ApplyOptions = {}): Applied {
  const { inverse = false, onStep, station, onDetail, epoch = frame.epoch } = options;
  const region = options.region ?? regionOf(frame, start, inverse);
  const steps = inverse ? region.inverseSteps : region.steps;
  const isInsideArea = contains(region.area, positionIn(region, start, inverse));
  const run = { station, onDetail, epoch };
  let point = start;
  for (const step of steps) {
    point = step.forward(point, run);
    onStep?.(step, point);
  }
  const [reached, wanted] = [outputOf(steps), inverse ? region.source : region.target];
  if ('eastM' in point && reached.projection?.definition !== wanted.projection?.definition) {
    point = asGeodetic(point, reached);
  }
  return { point: asForm(to, point, wanted), region, isInsideArea };
}

/** East and north are read in each region's own projection. */
export function regionOf(frame: ReferenceFrame, point: Point, inverse = false): Region {
  return frame.regions.find((region) => isInRegion(region, point, inverse)) ?? frame.main;
}

export function isInRegion(region: Region, point: Point, inverse: boolean): boolean {
  const position = answerOf(() => positionIn(region, point, inverse));
  return !(position instanceof NoAnswerError) && contains(region.area, position);
}

/** Why the point gets no answer, if it is in a part that the frame's area leaves out. */
export function whyExcepted(
  frame: ReferenceFrame,
  point: Point,
  { region, isInsideArea }: Applied,
  inverse: boolean,
): string | undefined {
  const exception = isInsideArea ? undefined : exceptionAt(region.area, positionIn(region, point, inverse));
  return (
    exception &&
    `the point is outside the area of ${frame.name}, which leaves out ${printable(exception.name ?? 'this part')}`
  );
}

export function startSpace(region: Region, inverse: boolean): Space {
  return inverse ? region.target : region.source;
}

export function regionNamed(frame: ReferenceFrame, name: string): Region {
  const regions = allRegions(frame);
  const found = regions.find((region) => region.name.toLowerCase() === name.toLowerCase());
  if (found) return found;
  throw new UsageError(
    `${frame.name} has no region "${name}": ${suggestion(
      name,
      regions.map((region) => region.name),
    )}`,
  );
}

/** The code in upper case. A code that is asked for by name must be in the frame: a slip would cost centimetres. */
export function stationNamed(frame: ReferenceFrame, code: string): string {
  if (frame.stationCodes.has(code.toUpperCase())) return code.toUpperCase();
  const hint = frame.stationCodes.size > 0 ? suggestion(code, [...frame.stationCodes]) : 'it lists no stations';
  throw new UsageError(`${frame.name} has no station "${code}" (${hint}); with none, the network translation applies`);
}

function positionIn(region: Region, point: Point, inverse: boolean): Geodetic {
  return asGeodetic(point, startSpace(region, inverse));
}
