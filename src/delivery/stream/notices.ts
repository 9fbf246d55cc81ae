import { answerOf, NoAnswerError } from '../../common/errors.ts';
import { kilometres, length, millimetres } from '../../common/text.ts';
import { applyFrame } from '../../frames/apply.ts';
import type { ReferenceFrame } from '../../frames/frame.ts';
import { add, distance, type Ecef, subtract } from '../../geodesy/coordinates.ts';
import { GRS80, toGeodetic } from '../../geodesy/ellipsoid.ts';
import { enuBetween, fromEnu } from '../../geodesy/horizon.ts';
import { explain, type Placement, type Verdict } from '../judge/verdict.ts';
import { HAND_OVER_M } from '../register/register.ts';

export type Notice =
  | { readonly kind: 'placed'; readonly placement: Placement }
  | { readonly kind: 'jumped'; readonly upstreamM: number; readonly servedM: number }
  | { readonly kind: 'handed over'; readonly distanceM: number }
  | { readonly kind: 'warning' | 'withheld'; readonly text: string };

/** More than the rounding of a base's coordinates. */
const JUMP_M = 0.001;
/** About what RTK itself errs by over 10 km. */
const UNEVEN_M = 0.005;
const BASELINE_M = 10_000;
const MAX_WARNINGS = 50;

/** Turns one stream's verdicts into news: it says what has changed, and each warning once. It decides nothing. */
export class Reporter {
  readonly warnings = new Set<string>();
  /** By station id, of which there are 4,096. */
  readonly #last = new Map<number, { readonly said: string; readonly placement: Placement | undefined }>();

  constructor(
    private readonly frame: ReferenceFrame | undefined,
    private readonly notify: (notice: Notice) => void,
  ) {}

  /** `followsRover` if the caster is told a rover's position, and so may choose another station for it. */
  report(id: number, verdict: Verdict, followsRover: boolean): void {
    if (verdict.kind === 'waiting') return;
    const last = this.#last.get(id);
    if (verdict.kind === 'withhold') {
      // Not the figures, which change with each message from a base that wanders.
      const said = verdict.why.replace(/[\d.,]+ (mm|m|km)/g, '');
      if (said !== last?.said) this.notify({ kind: 'withheld', text: explain(verdict) });
      this.#last.set(id, { said, placement: last?.placement });
      return;
    }
    const { base: placement, isVirtual, warnings } = verdict;
    const said = `${placement.translation} ${placement.why}`;
    this.#last.set(id, { said, placement });
    if (said !== last?.said) {
      this.notify({ kind: 'placed', placement });
      if (placement.after !== placement.before && !isVirtual) this.#warnIfUneven(placement.before);
    }
    for (const warning of warnings) this.warn(warning);
    if (last?.placement && !isVirtual) this.#reportMove(last.placement, placement, followsRover);
  }

  warn(text: string): void {
    if (this.warnings.has(text) || this.warnings.size >= MAX_WARNINGS) return;
    this.warnings.add(text);
    this.notify({ kind: 'warning', text });
  }

  #reportMove(from: Placement, to: Placement, followsRover: boolean): void {
    const [upstreamM, servedM] = [distance(from.before, to.before), distance(from.after, to.after)];
    if (followsRover && upstreamM > HAND_OVER_M) this.notify({ kind: 'handed over', distanceM: upstreamM });
    else if (Math.max(upstreamM, servedM) > JUMP_M) this.notify({ kind: 'jumped', upstreamM, servedM });
  }

  #warnIfUneven(position: Ecef): void {
    const unevenM = this.frame ? unevennessM(this.frame, position) : 0;
    if (unevenM <= UNEVEN_M) return;
    this.warn(
      `every rover gets the base's shift, which is ${length(unevenM)} off 10 km away: residual or broadcast delivery follows the rover`,
    );
  }
}

export function describeNotice(notice: Notice): string {
  switch (notice.kind) {
    case 'placed':
      return describePlacement(notice.placement);
    case 'jumped':
      return `the base jumped: by ${length(notice.upstreamM)} upstream and by ${length(notice.servedM)} as served`;
    case 'handed over':
      return `the caster handed over to a base ${kilometres(notice.distanceM)} away`;
    case 'withheld':
      return `withholding the stream: ${notice.text}`;
    case 'warning':
      return notice.text;
  }
}

/** In millimetres, without the unit. */
export function describeShift(before: Ecef, after: Ecef): string {
  const { eastM, northM, upM } = enuBetween(before, after);
  return `east ${millimetres(eastM)}, north ${millimetres(northM)}, up ${millimetres(upM)}`;
}

function describePlacement({ before, after, translation, why }: Placement): string {
  if (after === before) return `no translation: ${why}`;
  const shift = `${describeShift(before, after)} mm`;
  return `applying the ${translation === 'frame' ? 'frame' : `${translation} translation`} (${shift}): ${why}`;
}

/** The most by which the frame's shift 10 km from the base differs from that at the base, which all its rovers get. */
function unevennessM(frame: ReferenceFrame, position: Ecef): number {
  const shiftAt = (point: Ecef): Ecef | NoAnswerError =>
    answerOf(() => subtract(applyFrame(frame, point, 'xyz').point as Ecef, point));
  const [own, horizon] = [shiftAt(position), toGeodetic(position, GRS80)];
  const differences = [0, 0.5, 1, 1.5].map((turn) => {
    const [eastM, northM] = [BASELINE_M * Math.sin(turn * Math.PI), BASELINE_M * Math.cos(turn * Math.PI)];
    const other = shiftAt(add(position, fromEnu({ eastM, northM, upM: 0 }, horizon)));
    return own instanceof NoAnswerError || other instanceof NoAnswerError ? 0 : distance(own, other);
  });
  return Math.max(...differences);
}
