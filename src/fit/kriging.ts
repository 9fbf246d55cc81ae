import Flatbush from 'flatbush';
import { LuDecomposition, Matrix } from 'ml-matrix';
import type { Xy } from './plane.ts';
import { median, sum } from './statistics.ts';

export interface Sample {
  readonly at: Xy;
  /** Several quantities at once: they share the weights. */
  readonly values: readonly number[];
  readonly weight: number;
}

/** γ(h) = nugget + (h / spacing)^power. Only the shape matters to an estimate, not the sill. */
export interface Variogram {
  readonly power: number;
  readonly nugget: number;
}

/** Farther points are screened by these, and the cost stays in proportion to the number of points. */
const NEIGHBOURS = 16;
const TRIAL_POINTS = 150;
/** No nugget is quite 0, which would make two points in one place unsolvable. */
const CANDIDATES: readonly Variogram[] = [1, 1.5, 1.8].flatMap((power) =>
  [0.001, 0.05, 0.4, 3].map((nugget) => ({ power, nugget })),
);

/** Ordinary kriging from the nearest samples, with the variogram that best predicts samples that are left out. */
export class Kriging {
  /** The usual distance to the fourth-nearest sample, which is about their spacing were they on a lattice. */
  readonly spacingM: number;
  readonly variogram: Variogram;
  readonly #index: Flatbush;
  readonly #usualWeight: number;

  constructor(private readonly samples: readonly Sample[]) {
    this.#index = new Flatbush(samples.length);
    for (const { at } of samples) this.#index.add(...at);
    this.#index.finish();
    this.#usualWeight = median(samples.map(({ weight }) => weight));
    this.spacingM = Math.max(
      1,
      median(samples.map(({ at }) => between(at, (this.#nearest(at, 5).at(-1) as Sample).at))),
    );

    const trials = samples.filter((_, index) => index % Math.ceil(samples.length / TRIAL_POINTS) === 0);
    const neighbourhoods = trials.map((trial) =>
      this.#nearest(trial.at, NEIGHBOURS + 1).filter((other) => other !== trial),
    );
    const scores = CANDIDATES.map((variogram) =>
      sum(
        trials.map(({ at, values }, index) => {
          const estimates = this.#solve(at, neighbourhoods[index] as Sample[], variogram);
          return Math.hypot(...values.map((value, quantity) => value - (estimates[quantity] as number)));
        }),
      ),
    );
    this.variogram = CANDIDATES[scores.indexOf(Math.min(...scores))] as Variogram;
  }

  /** Undefined farther than `reachM` from every sample. */
  estimate(at: Xy, reachM: number): number[] | undefined {
    if (this.#index.neighbors(...at, 1, reachM).length === 0) return undefined;
    return this.#solve(at, this.#nearest(at, NEIGHBOURS), this.variogram);
  }

  #nearest(at: Xy, count: number): Sample[] {
    return this.#index.neighbors(...at, count).map((index) => this.samples[index] as Sample);
  }

  /** The nugget stands on the diagonal as each sample's own noise, so that the surface smooths it and has no spikes. */
  #solve(at: Xy, near: readonly Sample[], { power, nugget }: Variogram): number[] {
    const gamma = (a: Xy, b: Xy): number => (between(a, b) / this.spacingM) ** power;
    const last = near.length;
    const system = new Matrix(last + 1, last + 1);
    for (const [row, sample] of near.entries()) {
      system
        .set(row, row, (-nugget * this.#usualWeight) / sample.weight)
        .set(row, last, 1)
        .set(last, row, 1);
      for (let column = 0; column < row; column++) {
        const value = gamma(sample.at, (near[column] as Sample).at);
        system.set(row, column, value).set(column, row, value);
      }
    }
    const weights = new LuDecomposition(system).solve(
      Matrix.columnVector([...near.map((sample) => gamma(sample.at, at)), 1]),
    );
    return (near[0] as Sample).values.map((_, quantity) =>
      sum(near.map(({ values }, row) => weights.get(row, 0) * (values[quantity] as number))),
    );
  }
}

function between(a: Xy, b: Xy): number {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);
}
