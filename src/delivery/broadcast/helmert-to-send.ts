import { answerOf, NoAnswerError } from '../../common/errors.ts';
import { rounded } from '../../common/text.ts';
import { applyFrame } from '../../frames/apply.ts';
import type { ReferenceFrame, Region } from '../../frames/frame.ts';
import { helmertOf } from '../../frames/steps/datum-steps.ts';
import { contains, samplesOf } from '../../geodesy/area.ts';
import { dot, type Ecef, type Geodetic, RADIANS_PER_DEGREE, scale, subtract } from '../../geodesy/coordinates.ts';
import { nearlySameEllipsoid, toEcef } from '../../geodesy/ellipsoid.ts';
import { type Helmert, helmertMap, IDENTITY } from '../../geodesy/helmert.ts';
import { fitHelmert } from '../../geodesy/helmert-fit.ts';
import { axesAt } from '../../geodesy/horizon.ts';

type Sample = Readonly<Record<'source' | 'target' | 'east' | 'north' | 'up', Ecef>>;

const SAMPLES_PER_SIDE = 25;
const ROUNDS = 15;
/** The 0.127″ that 1023 can carry. */
const REACH_M = 3.9;
const FEWEST_SAMPLES = 4;
/** A frame that follows the clock is fitted at this epoch, so that its Helmert step is the same on every day. */
const FITTING_EPOCH = 2030;
/** Message 1023 has room for 160 m of height, and for 4 m or less of position. */
const HEIGHT_WEIGHT = 1e-4;

/** The one that the frame names or has, or else the one that fits it best over its area. */
export function helmertToSend(frame: ReferenceFrame, region: Region): Helmert {
  if (region.broadcast?.helmert) return helmertOf(region.broadcast.helmert);
  const [own, second] = region.steps.flatMap((step) => step.helmert ?? []);
  const leavesEllipsoid = region.steps.some(
    ({ kind, input, output }) => kind === 'grid' && !nearlySameEllipsoid(input.ellipsoid, output.ellipsoid),
  );
  const isMoving = frame.epochIs === 'now' || region.steps.some(({ kind }) => kind === 'motion');
  return own && !second && !leavesEllipsoid && !isMoving ? own : fitted(frame, region);
}

/** 1023 fails where the miss is largest, so it is the largest that is made small: by Lawson's reweighting. */
function fitted(frame: ReferenceFrame, region: Region): Helmert {
  const samples = samplesFor(frame, region);
  if (samples.length < FEWEST_SAMPLES) return IDENTITY;
  let weights = samples.map(() => [1, 1]);
  let best = { helmert: IDENTITY, cost: Number.POSITIVE_INFINITY };
  for (let round = 0; round < ROUNDS; round++) {
    const pairs = samples.map(({ source, target, east, north, up }, index) => ({
      source,
      target,
      axes: [east, north, up].map((direction, axis) => ({
        direction,
        weight: weights[index]?.[axis] ?? HEIGHT_WEIGHT,
      })),
    }));
    const [dx = 0, dy = 0, dz = 0, rx = 0, ry = 0, rz = 0, scalePpm = 0] = fitHelmert(pairs).values.map((value) =>
      rounded(value, 5),
    );
    const helmert: Helmert = { ...IDENTITY, translationM: [dx, dy, dz], rotationArcsec: [rx, ry, rz], scalePpm };
    const map = helmertMap(helmert);
    const misses = samples.map(({ source, target, east, north }) =>
      [east, north].map((direction) => Math.abs(dot(subtract(target, map.forward(source)), direction))),
    );
    // Where no Helmert step reaches every place, the one that reaches most is kept.
    const worstM = Math.max(...misses.flat());
    const cost = misses.filter((pair) => Math.max(...pair) > REACH_M).length + worstM / 1000;
    if (cost < best.cost) best = { helmert, cost };
    if (worstM < REACH_M / 2) break;
    const grown = weights.map((pair, index) => pair.map((weight, axis) => weight * (misses[index]?.[axis] ?? 0)));
    const mean = grown.flat().reduce((total, weight) => total + weight) / (2 * samples.length);
    weights = grown.map((pair) => pair.map((weight) => weight / mean));
  }
  return best.helmert;
}

function samplesFor(frame: ReferenceFrame, region: Region): Sample[] {
  const epoch = frame.epochIs === 'now' ? FITTING_EPOCH : frame.epoch;
  // A geoid is for 1023 to carry.
  const withoutGeoid = { ...region, steps: region.steps.filter(({ kind }) => kind !== 'height') };
  return samplesOf(region.area, SAMPLES_PER_SIDE).flatMap((place) => {
    if (!contains(region.area, place) || withoutGeoid.steps.length === 0) return [];
    const reached = answerOf(() => applyFrame(frame, place, 'llh', { region: withoutGeoid, epoch }).point as Geodetic);
    if (reached instanceof NoAnswerError) return [];
    const { east, north, up } = axesAt(place);
    return {
      source: toEcef(place, region.source.ellipsoid),
      target: toEcef(reached, region.target.ellipsoid),
      // The limit is in arc seconds, and one of longitude is the shorter.
      east: scale(east, 1 / Math.cos(place.latDeg * RADIANS_PER_DEGREE)),
      north,
      up,
    };
  });
}
