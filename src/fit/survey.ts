// From two lists to the points that are in both.
import { answerOf, NoAnswerError, UsageError } from '../common/errors.ts';
import { length, plural, printable } from '../common/text.ts';
import type { ListedPoint } from '../formats/points/read-points.ts';
import { distance, type Ecef, type Geodetic } from '../geodesy/coordinates.ts';
import { toEcef } from '../geodesy/ellipsoid.ts';
import { asGeodetic, type Space } from '../geodesy/space.ts';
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
}

export interface Survey {
  readonly source: Space;
  readonly target: Space;
  readonly points: readonly IdenticalPoint[];
  /** Without them, every point is at height 0 on both sides. */
  readonly hasHeights: boolean;
}

export interface MatchOptions {
  readonly exclude: readonly string[];
  /** `only` takes nothing but the height from the target list. */
  readonly heights: 'use' | 'ignore' | 'only';
  readonly onWarning: (warning: string) => void;
}

/** No two datums differ by this much. */
const IMPLAUSIBLE_M = 10_000;
const IDS_NAMED = 50;

export function matchLists(source: PointList, target: PointList, options: MatchOptions): Survey {
  const { heights, onWarning } = options;
  const [sources, targets] = [byId(source, onWarning), byId(target, onWarning)];
  for (const [list, own, other] of [
    [source, sources, targets],
    [target, targets, sources],
  ] as const) {
    const alone = [...own].flatMap(([key, point]) => (point && !other.has(key) ? [point.id] : []));
    if (alone.length > 0) onWarning(`${plural(alone.length, 'unmatched id')} in ${list.name} only: ${named(alone)}`);
  }
  for (const id of options.exclude) {
    if (!sources.delete(keyOf(id))) throw new UsageError(`--exclude names "${id}", which is not in ${source.name}`);
  }
  let pairs = [...sources]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([key, from]) => {
      const to = targets.get(key);
      return from && to ? [{ from, to }] : [];
    });

  const flat = pairs.filter(({ from, to }) => !(from.hasHeight && to.hasHeight));
  // Heights are worth more than a few points: without them a base is neither raised nor checked.
  const hasHeights = heights === 'only' || (heights === 'use' && flat.length * 2 < pairs.length);
  if (heights !== 'ignore' && flat.length > 0 && flat.length < pairs.length) {
    const outcome = hasHeights ? 'left out; --ignore-heights would use every point' : 'all heights are ignored';
    onWarning(`${named(flat.map(({ from }) => from.id))}: no height in one of the lists, so ${outcome}`);
  }
  if (hasHeights) pairs = pairs.filter(({ from, to }) => from.hasHeight && to.hasHeight);

  const points = pairs.map(({ from, to }): IdenticalPoint => {
    const start = placeOf(from, source, hasHeights);
    const end = heights === 'only' ? levelled(start, to, source.space) : placeOf(to, target, hasHeights);
    return {
      id: from.id,
      source: start,
      target: end,
      weight: from.weight && to.weight ? 1 / (1 / from.weight + 1 / to.weight) : (from.weight ?? to.weight ?? 1),
    };
  });
  const apartM = median(points.map((point) => distance(point.source.ecef, point.target.ecef)));
  if (apartM > IMPLAUSIBLE_M) {
    throw new Error(
      `the two lists are ${length(apartM)} apart, which no datums are: check their axis order and projection`,
    );
  }
  return { source: source.space, target: heights === 'only' ? source.space : target.space, points, hasHeights };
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

/** An id that stands for two different positions maps to undefined: nothing tells which is right. */
function byId({ name, points }: PointList, onWarning: (warning: string) => void): Map<string, ListedPoint | undefined> {
  const firsts = new Map<string, ListedPoint>();
  const result = new Map<string, ListedPoint | undefined>();
  for (const point of points) {
    if (!point.hasId) throw new Error(`${name} has no ids, and points are matched by id`);
    const key = keyOf(point.id);
    const first = firsts.get(key);
    if (key === '') {
      onWarning(`${name}, line ${point.line}: the point has no id, and is left out`);
    } else if (first) {
      const isSame = JSON.stringify(first.point) === JSON.stringify(point.point);
      if (!isSame) result.set(key, undefined);
      const outcome = isSame ? 'the same coordinates, used once' : 'different coordinates, left out';
      onWarning(
        `duplicate id ${printable(point.id, 40)} in ${name}, lines ${first.line} and ${point.line}: ${outcome}`,
      );
    } else {
      firsts.set(key, point);
      result.set(key, point);
    }
  }
  return result;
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

function keyOf(id: string): string {
  return id.trim().toUpperCase();
}

function named(ids: readonly string[]): string {
  const shown = ids.slice(0, IDS_NAMED).map((id) => printable(id, 40));
  return shown.join(', ') + (ids.length > shown.length ? ` and ${ids.length - shown.length} more` : '');
}
