// What the terminal, the JSON and the report all say about a fit.
import { fixed, millimetres, plural, printable } from '../common/text.ts';
import type { Fit } from './fit.ts';
import type { Outlier, Parameter } from './models/model.ts';

export function summaryJson(fit: Fit): object {
  const { model, choice, survey, estimate, sigmaM, outliers, validation } = fit;
  const { misses: _, ...accuracy } = validation ?? {};
  return {
    model,
    why: choice?.why ?? null,
    comparison: choice?.comparison ?? null,
    points: survey.points.length,
    delivery: deliveryOf(fit),
    accuracy: validation ? accuracy : null,
    parameters: estimate.parameters,
    note: estimate.note,
    sigmaM,
    outliers,
  };
}

export function headline({ validation }: Fit): string {
  if (!validation) return 'Accuracy not known: nothing checks a single point';
  const uncovered = validation.uncovered > 0 ? `; ${validation.uncovered} more fell outside the grid` : '';
  return `Accuracy on points left out (${validation.method}, ${plural(validation.points, 'point')}${uncovered})`;
}

export function sigmaLine(sigmaM: Readonly<Record<string, number | undefined>>): string {
  return `${Object.entries(sigmaM)
    .map(([axis, value = 0]) => `${axisName(axis)} ${millimetres(value)}`)
    .join(', ')} mm`;
}

/** Name, value, standard deviation, unit. */
export function parameterRow({ name, value, sigma, unit }: Parameter): string[] {
  const decimals = { m: 4, arcsec: 6, ppm: 6 }[unit];
  if (sigma === undefined || !decimals) return [name, `${value}`, '', unit];
  return [name, fixed(value, decimals), `± ${fixed(sigma, decimals)}`, unit];
}

/** Id, axis, size, and what became of it. */
export function outlierRow({ id, axis, residualM, isLeftOut }: Outlier): string[] {
  return [
    printable(id, 40),
    axisName(axis),
    `${millimetres(residualM)} mm`,
    isLeftOut
      ? 'left out of the mean, but its own base moves by it; --exclude it if it is a mistake'
      : 'kept; --exclude it if it is a mistake',
  ];
}

function axisName(axis: string): string {
  return axis.length === 1 ? axis.toUpperCase() : axis;
}

export function deliveryOf({ isSmallShift }: Fit): 'shift' | 'broadcast' {
  return isSmallShift ? 'shift' : 'broadcast';
}

/** A base can be held against the points only where they have all three coordinates in both frames. */
export function canCheckBases({ survey, axes }: Fit): boolean {
  return survey.hasHeights && axes.includes('east');
}
