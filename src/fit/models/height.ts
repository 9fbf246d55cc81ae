import { printable } from '../../common/text.ts';
import { gridOf } from '../../formats/grids/grid-file.ts';
import { type Grid, valueAmong } from '../../geodesy/grid.ts';
import { krigeToGrids, latticeOver } from '../kriged-grid.ts';
import { mean } from '../statistics.ts';
import type { Survey } from '../survey.ts';
import type { Estimate, FitSettings, Model } from './model.ts';
import { FEWEST_POINTS_FOR_GRID } from './with-grid.ts';

export const HEIGHT_GRID_FILE = 'heights.tif';

/** A quasigeoid minus a kriged correction, so that it meets the levelled points. With none given, a flat one. */
export const heightModel: Model = { name: 'height', fewestPoints: FEWEST_POINTS_FOR_GRID, axes: ['up'], estimate };

function estimate({ points }: Survey, settings: FitSettings): Estimate {
  const { geoid } = settings;
  const geoidAt = (lonDeg: number, latDeg: number): number =>
    geoid ? (valueAmong(geoid, lonDeg, latDeg, { isProjected: false, interpolation: 'bicubic' }) ?? Number.NaN) : 0;
  const corrections = points.map(({ id, source: { geodetic: position }, target, weight }) => {
    const correctionM = geoidAt(position.lonDeg, position.latDeg) - (position.heightM - target.geodetic.heightM);
    if (Number.isNaN(correctionM))
      throw new Error(`point ${printable(id, 40)} is outside the quasigeoid given with --geoid`);
    return { position, values: [correctionM], weight };
  });
  const { grids, parameters } = krigeToGrids(corrections, settings);
  const correction = grids[0] as Grid;

  // The correction is smooth, but the result must keep all the detail that the quasigeoid has.
  const { west, south, stepX, stepY, columns, rows } = correction.lattice;
  const finest = (step: 'stepX' | 'stepY'): number =>
    Math.min(...[correction, ...(geoid ?? [])].map(({ lattice }) => lattice[step]));
  const area = { west, south, east: west + (columns - 1) * stepX, north: south + (rows - 1) * stepY };
  const lattice = latticeOver(area, [finest('stepX'), finest('stepY')]);
  const heights = gridOf(lattice, (column, row) => {
    const [lonDeg, latDeg] = [west + column * lattice.stepX, south + row * lattice.stepY];
    return Math.fround(geoidAt(lonDeg, latDeg) - correction.valueAt(lonDeg, latDeg, 'bicubic'));
  });
  const meanM = Number(mean(corrections.map(({ values }) => values[0] as number)).toFixed(4));
  return {
    steps: [{ height: { file: HEIGHT_GRID_FILE, interpolation: 'bicubic' } }],
    grids: new Map([[HEIGHT_GRID_FILE, { kind: 'values', grids: [heights] }]]),
    parameters: [{ name: 'mean correction', value: meanM, unit: 'm' }, ...parameters],
    note: `The grid is ${geoid ? 'the quasigeoid' : 'zero'} minus the kriged correction, and is subtracted from ellipsoidal heights.`,
  };
}
