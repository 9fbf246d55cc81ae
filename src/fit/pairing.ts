// Which point of one list is which of the other: by id, then by a station's code, then by position.
import Flatbush from 'flatbush';
import { UsageError } from '../common/errors.ts';
import { stationCodeOf } from '../common/station-code.ts';
import { length, plural, printable } from '../common/text.ts';
import type { ListedPoint } from '../formats/points/listed-point.ts';
import { distance, type Ecef, norm, subtract } from '../geodesy/coordinates.ts';
import { median } from './statistics.ts';

export interface PairingList {
  readonly name: string;
  readonly points: readonly ListedPoint[];
  /** At height 0. Undefined for a list of heights alone. */
  readonly footOf: ((point: ListedPoint) => Ecef) | undefined;
}

export interface Pair {
  readonly id: string;
  readonly from: ListedPoint;
  readonly to: ListedPoint;
}

type Link = Omit<Pair, 'id'>;

export interface PairingOptions {
  readonly exclude: readonly string[];
  readonly onWarning: (warning: string) => void;
  /** Hears each pair whose ids differ. */
  readonly onPairing: (note: string) => void;
}

/** The frame file's usual maxShift. */
export const SHIFT_LIMIT_M = 5;
/** How far a pair's difference may be from that of the others, unless those scatter more. */
const USUAL_SCATTER_M = 0.25;
/** Even the oldest datums keep a station this near to where its neighbours' differences put it. */
const SAME_STATION_M = 1000;
const IDS_NAMED = 50;

export function pairLists(source: PairingList, target: PairingList, options: PairingOptions): Pair[] {
  const { onWarning, onPairing } = options;
  const [sources, targets] = [byId(source, onWarning), byId(target, onWarning)];
  const pairs: Pair[] = [...sources].flatMap(([key, from]) => {
    const to = targets.get(key);
    return from && to ? { id: from.id, from, to } : [];
  });
  const aloneIn = ({ points }: PairingList, own: typeof sources, other: typeof sources): Set<ListedPoint> =>
    new Set([
      ...points.filter(({ hasId }) => !hasId),
      ...[...own].flatMap(([key, point]) => (point && !other.has(key) ? point : [])),
    ]);
  const [left, right] = [aloneIn(source, sources, targets), aloneIn(target, targets, sources)];
  const add = (found: readonly Link[], how: (pair: Link) => string): void => {
    for (const { from, to } of found) {
      pairs.push({ id: from.hasId || !to.hasId ? from.id : to.id, from, to });
      left.delete(from);
      right.delete(to);
      onPairing(`pairing ${labelOf(from)} with ${labelOf(to)} by ${how({ from, to })}`);
    }
  };
  const { footOf: sourceFoot } = source;
  const { footOf: targetFoot } = target;
  const differenceOf =
    sourceFoot && targetFoot && (({ from, to }: Link): Ecef => subtract(targetFoot(to), sourceFoot(from)));
  const agreeing = (found: Link[], leastM: number): Link[] =>
    differenceOf ? found.filter(agreesWith(pairs.length > 0 ? pairs : found, differenceOf, leastM)) : found;

  add(
    agreeing(
      byCode([...left], [...right]),
      pairs.some((pair) => differenceOf && norm(differenceOf(pair)) <= SHIFT_LIMIT_M) ? SHIFT_LIMIT_M : SAME_STATION_M,
    ),
    () => "the station's code",
  );
  if (
    sourceFoot &&
    targetFoot &&
    differenceOf &&
    (pairs.length === 0 || median(pairs.map((pair) => norm(differenceOf(pair)))) <= SHIFT_LIMIT_M)
  ) {
    add(
      agreeing(byPosition([...left], [...right], sourceFoot, targetFoot), USUAL_SCATTER_M),
      (pair) => `position, ${length(norm(differenceOf(pair)))} apart`,
    );
  }
  for (const [{ name }, alone] of [
    [source, left],
    [target, right],
  ] as const) {
    if (alone.size > 0)
      onWarning(`${plural(alone.size, 'unmatched id')} in ${name} only: ${named([...alone].map(labelOf))}`);
  }
  const excluded = new Set(options.exclude.map(keyOf));
  const known = new Set([...sources.keys(), ...pairs.flatMap(({ id, to }) => [keyOf(id), keyOf(to.id)])]);
  const unknown = options.exclude.find((id) => !known.has(keyOf(id)));
  if (unknown !== undefined) throw new UsageError(`--exclude names "${unknown}", which is not in ${source.name}`);
  return pairs
    .filter(({ id, to }) => !excluded.has(keyOf(id)) && !(to.hasId && excluded.has(keyOf(to.id))))
    .sort((a, b) => (keyOf(a.id) < keyOf(b.id) ? -1 : 1));
}

export function named(ids: readonly string[]): string {
  const shown = ids.slice(0, IDS_NAMED).map((id) => printable(id, 40));
  return shown.join(', ') + (ids.length > shown.length ? ` and ${ids.length - shown.length} more` : '');
}

/** An id that stands for two different positions maps to undefined: nothing tells which is right. */
function byId(
  { name, points }: PairingList,
  onWarning: (warning: string) => void,
): Map<string, ListedPoint | undefined> {
  const firsts = new Map<string, ListedPoint>();
  const result = new Map<string, ListedPoint | undefined>();
  for (const point of points.filter(({ hasId }) => hasId)) {
    const key = keyOf(point.id);
    const first = firsts.get(key);
    if (key === '') {
      onWarning(`${name}, line ${point.line}: the point has no id, and is left out`);
    } else if (first) {
      const isSame = isSamePlace(first, point);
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

/**
 * PALE3M with pale, and with PALE00ESP. Several mountpoints of one station count as one, but MARK1 and MARK2 do not.
 */
function byCode(left: readonly ListedPoint[], right: readonly ListedPoint[]): Link[] {
  const [sources, targets] = [left, right].map((points) => {
    const stations = new Map<string, ListedPoint | undefined>();
    for (const point of points) {
      const code = point.hasId && /^[a-z]/i.test(point.id) && stationCodeOf(point.id);
      const first = code && stations.has(code) ? stations.get(code) : point;
      if (code) stations.set(code, first && isSamePlace(first, point) ? first : undefined);
    }
    return stations;
  }) as [Map<string, ListedPoint | undefined>, Map<string, ListedPoint | undefined>];
  return [...sources].flatMap(([code, from]) => {
    const to = targets.get(code);
    const isNumbered = (point: ListedPoint): boolean => /^.{4}[ _-]?\d+$/.test(point.id);
    return from && to && !(isNumbered(from) && isNumbered(to)) ? { from, to } : [];
  });
}

/** Only where each is the other's one neighbour within reach. */
function byPosition(
  left: readonly ListedPoint[],
  right: readonly ListedPoint[],
  sourceFoot: (point: ListedPoint) => Ecef,
  targetFoot: (point: ListedPoint) => Ecef,
): Link[] {
  if (left.length === 0 || right.length === 0) return [];
  const [nearInSource, nearInTarget] = [loneNeighbour(left, sourceFoot), loneNeighbour(right, targetFoot)];
  return left.flatMap((from) => {
    const to = nearInTarget(sourceFoot(from));
    return to && nearInSource(targetFoot(to)) === from ? { from, to } : [];
  });
}

function loneNeighbour(
  points: readonly ListedPoint[],
  footOf: (point: ListedPoint) => Ecef,
): (place: Ecef) => ListedPoint | undefined {
  const feet = points.map(footOf);
  const index = new Flatbush(feet.length);
  for (const { x, y } of feet) index.add(x, y);
  index.finish();
  return (place) => {
    const isNear = (at: number): boolean => distance(feet[at] as Ecef, place) <= SHIFT_LIMIT_M;
    const [first, ...more] = index
      .neighbors(place.x, place.y, 10, SHIFT_LIMIT_M, isNear)
      .sort((a, b) => a - b)
      .map((at) => points[at] as ListedPoint);
    return first && more.every((other) => isSamePlace(first, other)) ? first : undefined;
  };
}

/** A new monument beside an old one is no identical point. */
function agreesWith(
  others: readonly Link[],
  differenceOf: (pair: Link) => Ecef,
  leastM: number,
): (pair: Link) => boolean {
  const differences = others.map(differenceOf);
  const middleOf = (axis: keyof Ecef): number => median(differences.map((difference) => difference[axis]));
  const usual = { x: middleOf('x'), y: middleOf('y'), z: middleOf('z') };
  const limitM = Math.max(leastM, 5 * median(differences.map((difference) => distance(difference, usual))));
  return (pair) => distance(differenceOf(pair), usual) <= limitM;
}

function isSamePlace(a: ListedPoint, b: ListedPoint): boolean {
  return JSON.stringify(a.point) === JSON.stringify(b.point);
}

function labelOf({ id, hasId, line }: ListedPoint): string {
  return hasId ? printable(id, 40) : `line ${line}`;
}

function keyOf(id: string): string {
  return id.trim().toUpperCase();
}
