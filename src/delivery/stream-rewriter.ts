import { length } from '../base/text.ts';
import { distance } from '../geodesy/coordinates.ts';
import { isNearSurface } from '../geodesy/ellipsoid.ts';
import { messageType, type RtcmFrame } from '../rtcm/frame.ts';
import { isStationType, PHYSICAL_STATION, readStation, type Station, withPosition } from '../rtcm/station.ts';
import { TRANSFORMATION_LAYOUTS } from '../rtcm/transformation.ts';
import { BaseMover, type Placement, type SourceFacts, unmoved } from './base-mover.ts';
import type { DeliveryPlan } from './plan.ts';

export interface RewriteCounts {
  /** Frames that left as they came. */
  passed: number;
  /** Station messages with new coordinates. */
  moved: number;
  /** Station messages that were too short, or not near the Earth's surface. */
  badStations: number;
  /** The upstream's own transformation messages. */
  transformations: number;
  withheld: number;
}

export type Notice =
  | { readonly kind: 'placed'; readonly placement: Placement }
  | { readonly kind: 'jumped'; readonly upstreamM: number; readonly servedM: number }
  | { readonly kind: 'warning' | 'withheld'; readonly text: string };

/** 1005 or 1006, and the 1032 of the physical station behind it. */
interface LatestStations {
  base: RtcmFrame | undefined;
  behind: RtcmFrame | undefined;
}

/** More than the rounding of a base's coordinates. */
const JUMP_M = 0.001;
/** About what RTK itself errs by over 10 km. */
const UNEVEN_M = 0.005;

/** Whether a message of this type may be changed or dropped. */
export function isRewritten(type: number): boolean {
  return isStationType(type) || TRANSFORMATION_LAYOUTS.has(type);
}

export function noCounts(): RewriteCounts {
  return { passed: 0, moved: 0, badStations: 0, transformations: 0, withheld: 0 };
}

/** What happens to each message of one stream, as far as it is the same for all its rovers. */
export class StreamRewriter {
  readonly #latest: LatestStations = { base: undefined, behind: undefined };
  readonly #mover: BaseMover | undefined;
  readonly #warned = new Set<string>();
  /** By the kind of station message that is in doubt. Only a new one of that kind lifts the doubt. */
  readonly #doubts = new Map<keyof LatestStations, string>();
  #placement: Placement | undefined;
  /** The last 1005 or 1006, as the upstream sent it. */
  #base: Station | undefined;

  constructor(
    private readonly plan: DeliveryPlan,
    private readonly source: SourceFacts,
    private readonly notify: (notice: Notice) => void,
    readonly counts: RewriteCounts = noCounts(),
  ) {
    this.#mover = plan.kind === 'none' ? undefined : new BaseMover(plan, source);
  }

  /** The newest station messages, for rovers that join between two of them. None while the stream is withheld. */
  get latestStations(): RtcmFrame[] {
    return this.withheld ? [] : [this.#latest.base, this.#latest.behind].filter((frame) => frame !== undefined);
  }

  get placement(): Placement | undefined {
    return this.#placement;
  }

  /** Why nothing is let through. Observations are held back too: a rover would pair them with a base it remembers. */
  get withheld(): string | undefined {
    return this.#doubts.get('base') ?? this.#doubts.get('behind');
  }

  get isVirtual(): boolean {
    return Boolean(this.#base?.isComputed || this.source.isNetwork);
  }

  /** A 1032 tells the frame of the virtual base that it comes with, even from behind it. */
  lookAhead(frames: readonly RtcmFrame[]): void {
    if (!this.plan.frame?.knownStations) return;
    const stations = frames
      .flatMap((frame) => readStation(frame) ?? [])
      .filter(({ position }) => isNearSurface(position));
    const physical = stations.find(({ type }) => type === PHYSICAL_STATION);
    const hasMoved = ({ position }: Station): boolean => distance(position, this.#base?.position ?? position) > JUMP_M;
    if (physical) this.#mover?.place(physical);
    else if (stations.some(hasMoved)) this.#mover?.expireBehind();
  }

  rewrite(frames: readonly RtcmFrame[], nowMs: number): RtcmFrame[] {
    this.lookAhead(frames);
    const output: RtcmFrame[] = [];
    for (const frame of frames) {
      const result = this.#rewriteFrame(frame, nowMs);
      if (!result) continue;
      const outcome = this.#doubts.size > 0 ? 'withheld' : result === frame ? 'passed' : 'moved';
      this.counts[outcome]++;
      if (outcome !== 'withheld') output.push(result);
    }
    return output;
  }

  /** For frames of which `isRewritten` is false, without a look at each: whether they may go on. */
  passes(count: number): boolean {
    const isOpen = this.#doubts.size === 0;
    this.counts[isOpen ? 'passed' : 'withheld'] += count;
    return isOpen;
  }

  /** After a reconnect the base may be another, so what the old connection sent is never replayed. */
  forgetStations(nowMs: number): void {
    this.#latest.base = undefined;
    this.#latest.behind = undefined;
    this.#mover?.expireBehind();
    this.#reconsiderBase(nowMs);
  }

  #rewriteFrame(frame: RtcmFrame, nowMs: number): RtcmFrame | undefined {
    const { plan } = this;
    const type = messageType(frame);
    if (isStationType(type)) return this.#rewriteStation(frame, type === PHYSICAL_STATION ? 'behind' : 'base', nowMs);
    if (!TRANSFORMATION_LAYOUTS.has(type) || plan.kind === 'none' || plan.passTransformations) return frame;
    if (this.#whyUnmoved(nowMs)) return frame;
    this.counts.transformations++;
    this.#warnOnce(
      "dropping the upstream's transformation messages, which describe its own frame (see passTransformations)",
    );
    return undefined;
  }

  #rewriteStation(frame: RtcmFrame, slot: keyof LatestStations, nowMs: number): RtcmFrame | undefined {
    this.#latest[slot] = undefined;
    const station = readStation(frame);
    if (!station || !isNearSurface(station.position)) {
      if (this.plan.kind === 'none') return frame;
      this.counts.badStations++;
      this.#warnOnce(`dropping station messages that are ${station ? "not near the Earth's surface" : 'too short'}`);
      return undefined;
    }
    if (slot === 'base') this.#base = station;
    const whyUnmoved = this.#whyUnmoved(nowMs);
    const placed =
      this.#mover && !whyUnmoved ? this.#mover.place(station) : unmoved(station.position, whyUnmoved ?? '');
    if ('withheld' in placed) {
      this.counts.withheld++;
      if (!placed.doubtsStream) this.#warnOnce(`dropping message ${station.type}: ${placed.withheld}`, 'behind');
      else if (!this.#doubts.has(slot)) this.notify({ kind: 'withheld', text: placed.withheld });
      if (placed.doubtsStream) this.#doubts.set(slot, placed.withheld);
      return undefined;
    }
    const wasInDoubt = this.#doubts.delete(slot);
    if (slot === 'base') this.#record(placed, wasInDoubt);
    else this.#reconsiderBase(nowMs);
    const result = placed.after === placed.before ? frame : withPosition(frame, placed.after);
    // A copy, so that one message does not keep a whole read alive.
    this.#latest[slot] = result === frame ? Buffer.from(frame) : result;
    return result;
  }

  /** If the base that rovers hold would now be placed elsewhere, they get nothing until the next one. */
  #reconsiderBase(nowMs: number): void {
    const isInUse = this.plan.frame?.knownStations && !this.#doubts.has('base') && !this.#whyUnmoved(nowMs);
    const again = isInUse && this.#base && this.#mover?.place(this.#base);
    if (!again || !this.#placement) return;
    if (!('withheld' in again) && distance(again.after, this.#placement.after) === 0) return;
    const text = 'withheld' in again ? again.withheld : 'message 1032 shows that the last base was in another frame';
    this.#doubts.set('base', text);
    this.notify({ kind: 'withheld', text });
  }

  #record(placement: Placement, wasInDoubt: boolean): void {
    const previous = this.#placement;
    this.#placement = placement;
    if (wasInDoubt || previous?.why !== placement.why || previous.translation !== placement.translation) {
      this.notify({ kind: 'placed', placement });
      if (placement.after !== placement.before && !this.isVirtual) this.#warnIfUneven(placement);
    }
    if (!placement.isInsideArea) {
      this.#warnOnce(`the base is outside the area of ${this.plan.frame?.name}; the frame is applied all the same`);
    }
    if (!previous || this.isVirtual) return;
    const upstreamM = distance(previous.before, placement.before);
    const servedM = distance(previous.after, placement.after);
    if (Math.max(upstreamM, servedM) > JUMP_M) this.notify({ kind: 'jumped', upstreamM, servedM });
  }

  #warnIfUneven({ before }: Placement): void {
    const unevenM = this.#mover?.unevennessM(before) ?? 0;
    if (unevenM <= UNEVEN_M) return;
    const text = `every rover gets the base's shift, which is ${length(unevenM)} off 10 km away: residual or broadcast delivery follows the rover`;
    this.#warnOnce(text, 'uneven');
  }

  #whyUnmoved(nowMs: number): string | undefined {
    const { plan } = this;
    if (plan.kind === 'none') return 'the stream is passed through';
    if (plan.kind !== 'shift' || !plan.since || nowMs >= plan.since.getTime()) return undefined;
    return `the stream is passed through until ${plan.since.toISOString()}`;
  }

  #warnOnce(text: string, key: string = text): void {
    if (this.#warned.has(key)) return;
    this.#warned.add(key);
    this.notify({ kind: 'warning', text });
  }
}
