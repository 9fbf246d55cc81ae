import { length } from '../common/text.ts';
import type { Axis, Model } from './models/model.ts';
import { mean, rootMeanSquare, standardDeviation } from './statistics.ts';
import type { IdenticalPoint } from './survey.ts';
import { along, type Miss } from './validation.ts';

export interface Candidate {
  readonly model: Model;
  readonly misses: readonly Miss[];
}

export interface Choice {
  readonly chosen: Candidate;
  readonly why: string;
  readonly comparison: readonly { readonly model: string; readonly rmsM: number }[];
}

/** No model is worth its parameters for less. */
const SMALLEST_GAIN_M = 0.001;
/** With a few points no difference is significant, so one this large counts without a test. */
const CLEARLY_LARGER = 1.5;
/** A model that misses the heights by this many times what another does has left them alone. */
const IGNORES_HEIGHTS = 10;

/** The first of `candidates`, which are in order of simplicity, that is not clearly worse than the best. */
export function chooseModel(candidates: readonly Candidate[], heights: 'count' | 'decide ties' | 'none'): Choice {
  const axes: Axis[] = heights === 'count' ? ['east', 'north', 'up'] : ['east', 'north'];
  const lengthsOf = ({ misses }: Candidate): Map<IdenticalPoint, number> =>
    new Map(misses.map((miss) => [miss.point, Math.hypot(...axes.map((axis) => along(miss, axis)))]));
  const all = candidates.map(lengthsOf);
  const common = [...(all[0]?.keys() ?? [])].filter((point) => all.every((lengths) => lengths.has(point)));
  const scored = candidates.map((candidate, index) => {
    const errors = common.map((point) => all[index]?.get(point) as number);
    return { candidate, errors, rmsM: rootMeanSquare(errors) };
  });
  const best = scored.reduce((leader, entry) => (entry.rmsM < leader.rmsM ? entry : leader));

  const isClearlyWorse = ({ errors, rmsM }: (typeof scored)[number]): boolean => {
    const excess = errors.map((error, index) => error ** 2 - (best.errors[index] as number) ** 2);
    const isSignificant = mean(excess) > (2 * standardDeviation(excess)) / Math.sqrt(excess.length);
    return (
      rmsM - best.rmsM > SMALLEST_GAIN_M &&
      (rmsM > CLEARLY_LARGER * best.rmsM || (rmsM > 1.1 * best.rmsM && isSignificant))
    );
  };
  const good = scored.filter((entry) => !isClearlyWorse(entry));
  const heightMissM = ({ candidate }: typeof best): number =>
    heights === 'none' ? 0 : rootMeanSquare(candidate.misses.map(({ upM }) => upM));
  const heightLimitM = IGNORES_HEIGHTS * Math.max(SMALLEST_GAIN_M, Math.min(...good.map(heightMissM)));
  const kept = good.find((entry) => heightMissM(entry) <= heightLimitM) ?? best;
  const named = ({ candidate, rmsM }: typeof best): string => `${candidate.model.name} (${length(rmsM)})`;
  const simpler = scored
    .slice(0, scored.indexOf(kept))
    .map((entry) => named(entry) + (good.includes(entry) ? ' in height' : ''));
  const why =
    `On points left out, ${named(kept)} ${kept === best ? 'is the best' : `is not clearly worse than the best, ${named(best)}`}` +
    (simpler.length > 0 ? `; clearly worse: ${simpler.join(', ')}.` : ', and it is the simplest.');
  return {
    chosen: kept.candidate,
    why,
    comparison: scored.map(({ candidate, rmsM }) => ({ model: candidate.model.name, rmsM })),
  };
}
