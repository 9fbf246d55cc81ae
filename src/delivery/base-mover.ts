import { answerOf, NoAnswerError } from '../base/errors.ts';
import { length } from '../base/text.ts';
import { applyFrame } from '../frames/apply.ts';
import { distance, type Ecef } from '../geodesy/coordinates.ts';
import { PHYSICAL_STATION, type Station } from '../rtcm/station.ts';
import { type Recognition, recognise } from './known-stations.ts';
import { type FramePlan, type ShiftPlan, tooFar } from './plan.ts';

/** What is known of a stream apart from its messages. */
export interface SourceFacts {
  /** The upstream's mountpoint, or a RINEX marker name. */
  readonly name?: string | undefined;
  /** The sourcetable calls it a network solution. */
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

/** Decides where one stream's base belongs in the legacy frame, and can say why. */
export class BaseMover {
  #isComputed = false;
  /** The physical station of the last 1032. A single base may send one too, that names itself. */
  #behind: { readonly position: Ecef; readonly known: Recognition | undefined } | undefined;
  /** For the last 1005 or 1006. */
  #choice: Choice | undefined;

  constructor(
    private readonly plan: FramePlan,
    private readonly source: SourceFacts,
  ) {}

  get isVirtual(): boolean {
    return this.#isComputed || Boolean(this.source.isNetwork);
  }

  place(base: Base): Placement | Refusal {
    const { plan } = this;
    const isBehind = base.type === PHYSICAL_STATION;
    if (!isBehind) this.#isComputed = base.isComputed;
    const known = this.#recognise(base);
    if (isBehind) this.#behind = { position: base.position, known };
    if (known?.frame === 'neither') return { withheld: this.#atNeitherPosition(known), doubtsStream: true };

    if ((known ?? this.#behind?.known)?.frame === 'target') {
      const why = `the caster still sends ${known ? `station ${known.code}` : 'its stations'} in ${plan.frame.targetName}`;
      if (plan.kind === 'shift') return unmoved(base.position, why);
      return { withheld: `${why}, and ${plan.kind} delivery would transform it a second time`, doubtsStream: true };
    }
    if (plan.kind === 'shift') return this.#shift(plan, base, known);
    const why =
      plan.kind === 'residual' ? "it is moved for each rover's position" : 'the rover applies the transformation';
    return unmoved(base.position, why);
  }

  #shift(plan: ShiftPlan, { position: before, type }: Base, known: Recognition | undefined): Placement | Refusal {
    const { frame, maxShiftM } = plan;
    const doubtsStream = type !== PHYSICAL_STATION;
    // 1032 takes the translation of the base in front of it, so that the vector between the two stays true.
    if (doubtsStream) this.#choice = this.#chooseStation(plan, known);
    const { station, why } = this.#choice ?? this.#chooseStation(plan, this.isVirtual ? undefined : known);
    const applied = answerOf(() => applyFrame(frame, before, 'xyz', { station }));
    if (applied instanceof NoAnswerError) return { withheld: `the base is ${applied.message}`, doubtsStream };
    const after = applied.point as Ecef;
    const shiftM = distance(before, after);
    if (!(shiftM <= maxShiftM)) return { withheld: tooFar(frame, length(shiftM), maxShiftM), doubtsStream };
    const common = frame.stationCodes.size > 0 ? 'network' : 'frame';
    return {
      before,
      after,
      translation: station ? `station ${station}` : common,
      why,
      isInsideArea: applied.isInsideArea,
    };
  }

  #chooseStation(plan: ShiftPlan, known: Recognition | undefined): Choice {
    if (known) return { station: known.code, why: 'the base is recognised by its position' };
    if (plan.station) return { station: plan.station, why: 'the station is stated in the settings' };
    if (plan.frame.stationCodes.size === 0) return { why: 'the frame has no table of stations' };
    if (this.source.isNetwork) return { why: 'the sourcetable lists the stream as a network solution' };
    if (this.#isComputed) return { why: 'the base is a virtual station' };
    const station = this.#codeInName();
    if (station) return { station, why: `${this.source.name} is a single base` };
    return { why: this.source.name ? `the frame lists no station for ${this.source.name}` : 'no station is named' };
  }

  #codeInName(): string | undefined {
    const code = this.source.name?.slice(0, CODE_LENGTH).toUpperCase();
    return code && this.plan.frame.stationCodes.has(code) ? code : undefined;
  }

  /** A virtual base stands where the rover does, which may well be on a known mark: it proves nothing. */
  #recognise(base: Base): Recognition | undefined {
    const { knownStations } = this.plan.frame;
    if (!knownStations) return undefined;
    if (base.type === PHYSICAL_STATION) return recognise(knownStations, base, undefined);
    const standsApart = this.#behind && distance(this.#behind.position, base.position) > knownStations.radiusM;
    if (this.isVirtual || standsApart) return undefined;
    return recognise(knownStations, base, (this.plan.kind === 'shift' && this.plan.station) || this.#codeInName());
  }

  #atNeitherPosition({ code, fromSourceM, fromTargetM }: Recognition): string {
    const { sourceName, targetName } = this.plan.frame;
    return (
      `station ${code} is broadcast ${length(fromSourceM)} from its position in ${sourceName} ` +
      `and ${length(fromTargetM)} from its position in ${targetName}`
    );
  }
}

export function unmoved(position: Ecef, why: string): Placement {
  return { before: position, after: position, translation: 'none', why, isInsideArea: true };
}
