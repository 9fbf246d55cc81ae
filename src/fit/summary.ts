// What the terminal, the JSON and the report all say about a fit.
import { fixed, millimetres, plural, printable } from '../base/text.ts';
import type { Fit } from './fit.ts';
import type { Outlier, Parameter } from './models/model.ts';

export function summaryJson({ model, choice, survey, estimate, sigmaM, outliers, validation }: Fit): object {
  const { misses: _, ...accuracy } = validation;
  return {
    model,
    why: choice?.why ?? null,
    comparison: choice?.comparison ?? null,
    points: survey.points.length,
    accuracy,
    parameters: estimate.parameters,
    note: estimate.note,
    sigmaM,
    outliers,
  };
}

export function headline({ validation }: Fit): string {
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
    isLeftOut ? 'left out of the mean' : 'kept; --exclude leaves it out',
  ];
}

function axisName(axis: string): string {
  return axis.length === 1 ? axis.toUpperCase() : axis;
}
