import type { Axis, FitSettings, Model, Outlier } from './models/model.ts';
import { rootMeanSquare } from './statistics.ts';
import type { Survey } from './survey.ts';
import { along, type Miss, missesOf } from './validation.ts';

/** Lists are seldom given more finely. */
const SMALLEST_OUTLIER_M = 0.001;
/** Among more points than this, a blunder stands out beyond 3σ by itself. */
const FEW_POINTS = 30;
/** So few points give a poor σ, and a blunder must exceed it by far. */
const BLUNDER_SIGMAS = 10;

export function beyondThreeSigma(misses: readonly Miss[], axes: readonly Axis[]): Outlier[] {
  return axes.flatMap((axis) => {
    const scaled = (miss: Miss): number => along(miss, axis) * Math.sqrt(miss.point.weight);
    const limit = 3 * rootMeanSquare(misses.map(scaled));
    const beyond = misses.filter(
      (miss) => Math.abs(scaled(miss)) > limit && Math.abs(along(miss, axis)) > SMALLEST_OUTLIER_M,
    );
    return beyond.map((miss) => outlierOf(miss, axis));
  });
}

/**
 * Among ten points none can be beyond 3σ, since it makes σ large itself. This finds the point without which the rest
 * agree best, and holds it against their σ.
 */
export async function loneBlunder(
  model: Model,
  survey: Survey,
  settings: FitSettings,
  axes: readonly Axis[],
): Promise<Outlier[]> {
  const { points } = survey;
  if (points.length > FEW_POINTS || points.length < model.fewestPoints + 2) return [];
  const size = (miss: Miss): number => Math.hypot(...axes.map((axis) => along(miss, axis)));
  let best: { miss: Miss; sigma: number } | undefined;
  for (const suspect of points) {
    const misses = await missesOf(
      await model.estimate({ ...survey, points: points.filter((point) => point !== suspect) }, settings),
      survey,
    );
    const sigma = rootMeanSquare(
      misses.filter(({ point }) => point !== suspect).map((miss) => size(miss) * Math.sqrt(miss.point.weight)),
    );
    const miss = misses.find(({ point }) => point === suspect);
    if (miss && (!best || sigma < best.sigma)) best = { miss, sigma };
  }
  if (!best) return [];
  const { miss, sigma } = best;
  if (size(miss) <= BLUNDER_SIGMAS * Math.max(sigma / Math.sqrt(miss.point.weight), SMALLEST_OUTLIER_M)) return [];
  return [
    outlierOf(
      miss,
      axes.reduce((a, b) => (Math.abs(along(miss, b)) > Math.abs(along(miss, a)) ? b : a)),
    ),
  ];
}

function outlierOf(miss: Miss, axis: Axis): Outlier {
  return { id: miss.point.id, axis, residualM: along(miss, axis), isLeftOut: false };
}
