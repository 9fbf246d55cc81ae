import { answerOf, NoAnswerError } from '../base/errors.ts';
import { length } from '../base/text.ts';
import { applyFrame } from '../frames/apply.ts';
import type { ReferenceFrame } from '../frames/frame.ts';
import { add, distance, type Ecef, subtract } from '../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../geodesy/ellipsoid.ts';
import { fromEnu } from '../geodesy/horizon.ts';
import { PHYSICAL_STATION, type Station } from '../rtcm/station.ts';
import { type Recognition, recognise } from './known-stations.ts';
import { type FramePlan, type ShiftPlan, tooFar } from './plan.ts';

/** What is known of a stream apart from its messages. */
export interface SourceFacts {
  /** The upstream's mountpoint, or a RINEX marker name. */
  readonly name?: string | undefined;
  /** The sourcetable calls it a network solution. Undefined where none says either way. */
  readonly isNetwork?: boolean | undefined;
}

export interface Placement {
  readonly before: Ecef;
  readonly after: Ecef;
  /** Which translation, such as "station RIOS" or "network". */
  readonly translation: string;
  readonly why: string;
  readonly isInsideArea: boolean;
}

export interface Refusal {
  readonly withheld: string;
  /** Not only this message is in doubt, but the frame of the whole stream. */
  readonly doubtsStream: boolean;
}

type Base = Omit<Station, 'id'>;

interface Choice {
  readonly station?: string;
  readonly why: string;
}

const CODE_LENGTH = 4;
/** A station's own translation is worth withholding for when it differs from the network's by this much. */
const OWN_TRANSLATION_M = 0.005;
const BASELINE_M = 10_000;

/** Decides where one stream's base belongs in the legacy frame, and can say why. */
export class BaseMover {
  #isComputed = false;
  /** The physical station of the last 1032. A single base may send one too, that names itself. */
  #behind: { readonly position: Ecef; readonly known: Recognition | undefined; isStale: boolean } | undefined;
  /** For the last 1005 or 1006. */
  #choice: Choice | undefined;

  constructor(
    private readonly plan: FramePlan,
    private readonly source: SourceFacts,
  ) {}

  place(base: Base): Placement | Refusal {
    const { plan } = this;
    const isBehind = base.type === PHYSICAL_STATION;
    if (!isBehind) this.#isComputed = base.isComputed;
    const known = this.#recognise(base);
    if (isBehind) this.#behind = { position: base.position, known, isStale: false };
    if (known?.frame === 'neither') return { withheld: this.#atNeitherPosition(known), doubtsStream: true };

    if ((known ?? this.#behind?.known)?.frame === 'target') {
      if (!known && this.#behind?.isStale) {
        const withheld = `the caster last sent its stations in ${plan.frame.targetName}, and no 1032 has shown that it still does`;
        return { withheld, doubtsStream: true };
      }
      const why = `the caster still sends ${known ? `station ${known.code}` : 'its stations'} in ${plan.frame.targetName}`;
      if (plan.kind === 'shift') return unmoved(base.position, why);
      return { withheld: `${why}, and ${plan.kind} delivery would transform it a second time`, doubtsStream: true };
    }
    if (plan.kind === 'shift') return this.#shift(plan, base, known);
    const needsShift = isBehind ? undefined : this.#needsOwnTranslation(base, known);
    if (needsShift) return { withheld: needsShift, doubtsStream: true };
    return unmoved(
      base.position,
      plan.kind === 'residual' ? 'each rover is sent a base of its own' : 'the rover applies the transformation',
    );
  }

  /** For when a caster that was still in the old frame may have changed over. */
  expireBehind(): void {
    if (this.#behind) this.#behind.isStale = true;
  }

  /** The most by which the frame's shift 10 km from the base differs from that at the base, which all its rovers get. */
  unevennessM(position: Ecef): number {
    const shiftAt = (point: Ecef): Ecef | NoAnswerError =>
      answerOf(() => subtract(applyFrame(this.plan.frame, point, 'xyz').point as Ecef, point));
    const [own, horizon] = [shiftAt(position), toGeodetic(position, GRS80)];
    const differences = [0, 0.5, 1, 1.5].map((turn) => {
      const [eastM, northM] = [BASELINE_M * Math.sin(turn * Math.PI), BASELINE_M * Math.cos(turn * Math.PI)];
      const other = shiftAt(add(position, fromEnu({ eastM, northM, upM: 0 }, horizon)));
      return own instanceof NoAnswerError || other instanceof NoAnswerError ? 0 : distance(own, other);
    });
    return Math.max(...differences);
  }

  #shift(plan: ShiftPlan, { position: before, type }: Base, known: Recognition | undefined): Placement | Refusal {
    const { frame, maxShiftM } = plan;
    const doubtsStream = type !== PHYSICAL_STATION;
    // 1032 takes the translation of the base in front of it, so that the vector between the two stays true.
    if (doubtsStream) this.#choice = this.#chooseStation(known);
    const { station, why } = this.#choice ?? this.#chooseStation(known);
    const applied = answerOf(() => applyFrame(frame, before, 'xyz', { station }));
    if (applied instanceof NoAnswerError) return { withheld: `the base is ${applied.message}`, doubtsStream };
    const after = applied.point as Ecef;
    const shiftM = distance(before, after);
    if (!(shiftM <= maxShiftM)) return { withheld: tooFar(frame, length(shiftM), maxShiftM), doubtsStream };
    const translation = !frame.hasStationTranslations ? 'frame' : station ? `station ${station}` : 'network';
    return { before, after, translation, why, isInsideArea: applied.isInsideArea };
  }

  /** The other deliveries are made for the rover's position, and know nothing of a station's own translation. */
  #needsOwnTranslation({ position }: Base, known: Recognition | undefined): string | undefined {
    const { frame, kind } = this.plan;
    const { station } = this.#chooseStation(known);
    if (!station || frame.delivery !== 'shift') return undefined;
    const movedBy = (code?: string): Ecef => applyFrame(frame, position, 'xyz', { station: code }).point as Ecef;
    const apartM = answerOf(() => distance(movedBy(station), movedBy()));
    if (apartM instanceof NoAnswerError || apartM <= OWN_TRANSLATION_M) return undefined;
    return `station ${station} has a translation of its own, which ${kind} delivery would miss by ${length(apartM)}: use shift`;
  }

  #chooseStation(known: Recognition | undefined): Choice {
    const { plan, source } = this;
    const isPhysical = !source.isNetwork && !this.#isComputed;
    if (known && isPhysical)
      return { station: known.code, why: `the base is recognised as ${known.code} by its position` };
    if (plan.kind === 'shift' && plan.station)
      return { station: plan.station, why: 'the station is stated in the settings' };
    if (!plan.frame.hasStationTranslations) return { why: 'the frame has no table of stations' };
    if (source.isNetwork) return { why: 'the sourcetable lists the stream as a network solution' };
    if (this.#isComputed) return { why: 'the base is a virtual station' };
    const station = codeInName(plan.frame, source.name);
    const evidence = source.isNetwork === undefined ? ', going by its own word alone' : '';
    if (station) return { station, why: `${source.name} is a single base${evidence}` };
    return { why: source.name ? `the frame lists no station for ${source.name}` : 'no station is named' };
  }

  /** A virtual base stands where the rover does, which may well be near a known station: only a full match counts. */
  #recognise(base: Base): Recognition | undefined {
    const { plan, source } = this;
    const { knownStations } = plan.frame;
    if (!knownStations || base.isComputed) return undefined;
    const standsApart = this.#behind && distance(this.#behind.position, base.position) > knownStations.radiusM;
    if (base.type === PHYSICAL_STATION) return recognise(knownStations, base, undefined);
    const known = recognise(
      knownStations,
      base,
      (plan.kind === 'shift' && plan.station) || codeInName(plan.frame, source.name),
    );
    return known?.frame === 'neither' && (source.isNetwork || standsApart) ? undefined : known;
  }

  #atNeitherPosition({ code, fromSourceM, fromTargetM }: Recognition): string {
    const { sourceName, targetName } = this.plan.frame;
    return (
      `station ${code} is broadcast ${length(fromSourceM)} from its position in ${sourceName} ` +
      `and ${length(fromTargetM)} from its position in ${targetName}`
    );
  }
}

/** The station that a mountpoint or a marker is named after, if the frame lists it. */
export function codeInName(frame: ReferenceFrame, name: string | undefined): string | undefined {
  const code = name?.slice(0, CODE_LENGTH).toUpperCase();
  return code && frame.stationCodes.has(code) ? code : undefined;
}

export function unmoved(position: Ecef, why: string): Placement {
  return { before: position, after: position, translation: 'none', why, isInsideArea: true };
}
