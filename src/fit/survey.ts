// From two lists to the points that are in both.
import { answerOf, NoAnswerError, UsageError } from '../common/errors.ts';
import { length } from '../common/text.ts';
import type { ListedPoint } from '../formats/points/listed-point.ts';
import { distance, type Ecef, type Geodetic } from '../geodesy/coordinates.ts';
import { toEcef } from '../geodesy/ellipsoid.ts';
import { asGeodetic, type Space } from '../geodesy/space.ts';
import { antennaCorrections } from './antenna-heights.ts';
import { named, type PairingList, type PairingOptions, pairLists } from './pairing.ts';
import { median } from './statistics.ts';

export interface PointList {
  readonly name: string;
  readonly space: Space;
  readonly points: readonly ListedPoint[];
}

export interface Place {
  readonly geodetic: Geodetic;
  readonly ecef: Ecef;
}

export interface IdenticalPoint {
  readonly id: string;
  readonly source: Place;
  readonly target: Place;
  readonly weight: number;
  readonly antennaHeightM: number | undefined;
}

export interface Survey {
  readonly source: Space;
  readonly target: Space;
  readonly points: readonly IdenticalPoint[];
  /** Without them, every point is at height 0 on both sides. */
  readonly hasHeights: boolean;
  /** Both lists are X, Y, Z, so that their heights are surely of one kind. */
  readonly isCartesian: boolean;
}

export interface MatchOptions extends PairingOptions {
  /** `only` takes nothing but the height from the target list. */
  readonly heights: 'use' | 'ignore' | 'only';
}

/** No two datums differ by this much. */
const IMPLAUSIBLE_M = 10_000;

export function matchLists(source: PointList, target: PointList, options: MatchOptions): Survey {
  const { heights, onWarning } = options;
  const forPairing = (list: PointList, hasPositions: boolean): PairingList => ({
    ...list,
    footOf: hasPositions ? (point) => placeOf(point, list, false).ecef : undefined,
  });
  let pairs = pairLists(forPairing(source, true), forPairing(target, heights !== 'only'), options);

  const flat = pairs.filter(({ from, to }) => !(from.hasHeight && to.hasHeight));
  // Heights are worth more than a few points: without them a base is neither raised nor checked.
  const hasHeights = heights === 'only' || (heights === 'use' && flat.length * 2 < pairs.length);
  if (heights !== 'ignore' && flat.length > 0 && flat.length < pairs.length) {
    const outcome = hasHeights ? 'left out; --ignore-heights would use every point' : 'all heights are ignored';
    onWarning(`${named(flat.map(({ id }) => id))}: no height in one of the lists, so ${outcome}`);
  }
  if (hasHeights) pairs = pairs.filter(({ from, to }) => from.hasHeight && to.hasHeight);

  let points = pairs.map(({ id, from, to }): IdenticalPoint => {
    const start = placeOf(from, source, hasHeights);
    const end = heights === 'only' ? levelled(start, to, source.space) : placeOf(to, target, hasHeights);
    return {
      id,
      source: start,
      target: end,
      antennaHeightM: from.antennaHeightM,
      weight: from.weight && to.weight ? 1 / (1 / from.weight + 1 / to.weight) : (from.weight ?? to.weight ?? 1),
    };
  });
  const risesM = points.map((point) => point.target.geodetic.heightM - point.source.geodetic.heightM);
  const masts = hasHeights && heights === 'use' ? antennaCorrections(pairs, risesM, onWarning) : undefined;
  if (masts) points = points.map((point, index) => atMarks(point, masts[index] as number, source.space, target.space));
  const apartM = median(points.map((point) => distance(point.source.ecef, point.target.ecef)));
  if (apartM > IMPLAUSIBLE_M) {
    throw new Error(
      `the two lists are ${length(apartM)} apart, which no datums are: check their axis order and projection`,
    );
  }
  const isCartesian = [source, target].every((list) => list.points[0]?.form === 'xyz');
  return {
    isCartesian,
    source: source.space,
    target: heights === 'only' ? source.space : target.space,
    points,
    hasHeights,
  };
}

/** The same points at height 0. */
export function flattened(survey: Survey): Survey {
  const flat = ({ geodetic }: Place, space: Space): Place => placeAt({ ...geodetic, heightM: 0 }, space);
  const points = survey.points.map((point) => ({
    ...point,
    source: flat(point.source, survey.source),
    target: flat(point.target, survey.target),
  }));
  return { ...survey, points, hasHeights: false };
}

/** Lowers whichever end is the antenna: the source for a positive `mastM`, and the target for a negative one. */
function atMarks(point: IdenticalPoint, mastM: number, source: Space, target: Space): IdenticalPoint {
  const lowered = ({ geodetic }: Place, space: Space): Place =>
    placeAt({ ...geodetic, heightM: geodetic.heightM - Math.abs(mastM) }, space);
  return mastM > 0
    ? { ...point, source: lowered(point.source, source) }
    : { ...point, target: lowered(point.target, target) };
}

function placeOf({ point, form, line }: ListedPoint, { name, space }: PointList, hasHeights: boolean): Place {
  if (form === 'h') throw new UsageError(`${name} holds heights only, which suits the target of --model height alone`);
  const geodetic = answerOf(() => asGeodetic(point, space));
  if (geodetic instanceof NoAnswerError) throw new Error(`${name}, line ${line}: ${geodetic.message}`);
  if (hasHeights && 'x' in point) return { geodetic, ecef: point };
  return placeAt(hasHeights ? geodetic : { ...geodetic, heightM: 0 }, space);
}

function levelled({ geodetic }: Place, { point }: ListedPoint, space: Space): Place {
  if ('x' in point) throw new UsageError('--model height needs levelled heights in the target list, not X, Y, Z');
  return placeAt({ ...geodetic, heightM: point.heightM }, space);
}

function placeAt(geodetic: Geodetic, { ellipsoid }: Space): Place {
  return { geodetic, ecef: toEcef(geodetic, ellipsoid) };
}
