// Compares a base with the positions that a frame lists for its stations, at both of its ends.
import { length } from '../../common/text.ts';
import type { KnownStations } from '../../frames/frame.ts';
import { distance, type Ecef } from '../../geodesy/coordinates.ts';
import { enuBetween, horizontalLength } from '../../geodesy/horizon.ts';
import type { Side } from '../stations/base-history.ts';
import { doubt, type Evidence, ifCurrent, proof, type Subject } from './evidence.ts';
import { ownCode } from './station-names.ts';
import { waiting, withhold } from './verdict.ts';

export interface Recognition {
  readonly code: string;
  /** `either` where the two differ in height alone, and the antenna's is not known. */
  readonly side: Side | 'either' | 'neither';
  readonly fromSourceM: number;
  readonly fromTargetM: number;
}

export interface Antenna {
  readonly position: Ecef;
  /** Above the marker. Undefined where no message has given it. */
  readonly heightM: number | undefined;
}

/** The most that DF028 can hold. */
const TALLEST_ANTENNA_M = 6.5535;

export function byKnownPosition(subject: Subject): Evidence {
  const { physical, plan } = subject;
  const [own, behind] = [recogniseBase(subject), recognisePhysical(subject)];
  const { sourceName, targetName } = plan.frame;
  const atNeither = ({ code, fromSourceM, fromTargetM }: Recognition): string =>
    `station ${code} is broadcast ${length(fromSourceM)} from its position in ${sourceName} ` +
    `and ${length(fromTargetM)} from its position in ${targetName}`;
  if (own?.side === 'neither') return withhold(atNeither(own));
  if (behind?.side === 'neither') return doubt(subject, atNeither(behind), 'physical station');

  const { code, side } = own ?? behind ?? {};
  if (side === 'either') {
    return waiting('proof of the frame', `only a 1006 with its antenna height can show which frame ${code} is in`);
  }
  if (side !== 'source' && side !== 'target') return undefined;
  const why = `the caster ${side === 'target' ? `still sends station ${code} in ${targetName}` : `sends station ${code} in ${sourceName}`}`;
  if (own || !physical) return proof(side, why);
  return ifCurrent(subject, physical, proof(side, why, { restsOn: 'physical station' }));
}

/** A virtual base stands where the rover does, which may well be on a known mark: only a full match counts. */
export function recogniseBase(subject: Subject): Recognition | undefined {
  const { base, plan, mayBeVirtual } = subject;
  const { knownStations } = plan.frame;
  if (!knownStations || base.value.isComputed) return undefined;
  const antenna = { position: base.value.position, heightM: base.antennaHeightM ?? (mayBeVirtual ? 0 : undefined) };
  const known = recognise(knownStations, antenna, ownCode(subject));
  return mayBeVirtual && known?.side === 'neither' ? undefined : known;
}

export function recognisePhysical(subject: Subject): Recognition | undefined {
  const { knownStations } = subject.plan.frame;
  const antenna = physicalAntenna(subject);
  return knownStations && antenna && recognise(knownStations, antenna, undefined);
}

/** Message 1032 has no antenna height, but the same station's 1006 may have had. */
export function physicalAntenna({ book, physical }: Subject): Antenna | undefined {
  if (!physical) return undefined;
  const { position } = physical.value;
  const same = [...book.stations.values()].find(({ base }) => base && distance(base.value.position, position) === 0);
  return { position, heightM: same?.base?.antennaHeightM };
}

/** A list may give the antenna or the marker below it, so both are tried. */
export function missM({ position, heightM }: Antenna, listed: Ecef): number {
  const offset = enuBetween(listed, position);
  const markerM = heightM ?? Math.max(0, Math.min(offset.upM, TALLEST_ANTENNA_M));
  return Math.hypot(horizontalLength(offset), Math.min(Math.abs(offset.upM), Math.abs(offset.upM - markerM)));
}

/** The known station at this position; else the one that the stream is named after, however far off it is. */
function recognise(known: KnownStations, antenna: Antenna, namedCode: string | undefined): Recognition | undefined {
  const { toleranceM, radiusM, positions } = known;
  const awayM = ({ source, target }: (typeof positions)[number]): number =>
    Math.min(distance(antenna.position, source), distance(antenna.position, target));
  const near = positions.filter((station) => awayM(station) <= radiusM);
  const candidates = near.length > 0 ? near : positions.filter(({ code }) => code === namedCode);
  const missOf = ({ fromSourceM, fromTargetM }: Recognition): number => Math.min(fromSourceM, fromTargetM);

  const compare = (heightM: number | undefined): Recognition | undefined =>
    candidates
      .map(({ code, source, target }): Recognition => {
        const fromSourceM = missM({ ...antenna, heightM }, source);
        const fromTargetM = missM({ ...antenna, heightM }, target);
        const [fitsSource, fitsTarget] = [fromSourceM <= toleranceM, fromTargetM <= toleranceM];
        const isOpen = heightM === undefined && fitsSource && fitsTarget && distance(source, target) > toleranceM;
        const nearer = fromSourceM <= fromTargetM ? 'source' : 'target';
        return {
          code,
          fromSourceM,
          fromTargetM,
          side: isOpen ? 'either' : fitsSource || fitsTarget ? nearer : 'neither',
        };
      })
      .sort((a, b) => missOf(a) - missOf(b))[0];

  const exact = compare(antenna.heightM ?? 0);
  return exact?.side === 'neither' && antenna.heightM === undefined ? compare(undefined) : exact;
}
