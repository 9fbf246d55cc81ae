// A caster gives the antenna, and an agency the mark below it. A fit between the two would sink every base by its mast.
import { length } from '../common/text.ts';
import type { Pair } from './pairing.ts';
import { mean, rootMeanSquare } from './statistics.ts';

/** Smaller masts are lost in the difference between two frames. */
const SMALLEST_M = 0.005;
const CLEARLY = 3;

/**
 * What to add to each pair's difference of height, target minus source, so that both are of the same point. Undefined
 * if the antenna heights do not show in `risesM`, or only in their mean, which the frames might explain as well.
 */
export function antennaCorrections(
  pairs: readonly Pair[],
  risesM: readonly number[],
  onWarning: (warning: string) => void,
): number[] | undefined {
  const masts = pairs.map(({ from, to }) => from.antennaHeightM || to.antennaHeightM || 0);
  const scatterOf = (values: readonly number[]): number => {
    const middle = mean(values);
    return rootMeanSquare(values.map((value) => value - middle));
  };
  for (const [sign, which] of [
    [1, 'first'],
    [-1, 'second'],
  ] as const) {
    const corrections = masts.map((mastM) => sign * mastM);
    const left = risesM.map((riseM, index) => riseM + (corrections[index] as number));
    const cause = `the heights differ by the antenna heights: the ${which} list gives the antennas, and the other the marks below them`;
    if (pairs.length >= 3 && scatterOf(masts) > SMALLEST_M && scatterOf(risesM) > CLEARLY * scatterOf(left)) {
      onWarning(`${cause}. The fit allows for that`);
      return corrections;
    }
    if (mean(masts) > SMALLEST_M && rootMeanSquare(risesM) > CLEARLY * rootMeanSquare(left)) {
      onWarning(
        `it seems that ${cause}. If so, this frame is ${length(mean(masts))} wrong in height: make the list with "stations --marker"`,
      );
    }
  }
  return undefined;
}
