import { ARCSEC_PER_DEGREE, type Geodetic, wrapLongitude } from '../../geodesy/coordinates.ts';
import { krigeToGrids } from '../kriged-grid.ts';
import type { Survey } from '../survey.ts';
import { type Estimate, type FitSettings, type Model, predictorOf } from './model.ts';

export const RESIDUAL_GRID_FILE = 'residuals.tif';
export const FEWEST_POINTS_FOR_GRID = 10;

/** A model, and then what it leaves over as a grid from the cleaned realisation to the legacy one. */
export function withGrid(base: Model): Model {
  async function estimate(survey: Survey, settings: FitSettings): Promise<Estimate> {
    const withoutGrid = await base.estimate(survey, settings);
    const predict = await predictorOf(withoutGrid, survey);
    const residuals = survey.points.map((point) => {
      const position = predict(point) as Geodetic;
      const { latDeg, lonDeg } = point.target.geodetic;
      const degrees = [wrapLongitude(lonDeg - position.lonDeg), latDeg - position.latDeg];
      return { position, values: degrees.map((value) => value * ARCSEC_PER_DEGREE), weight: point.weight };
    });
    const { grids, parameters } = krigeToGrids(residuals, settings);
    return {
      steps: [...withoutGrid.steps, { grid: { file: RESIDUAL_GRID_FILE, interpolation: 'bicubic' } }],
      grids: new Map([[RESIDUAL_GRID_FILE, { kind: 'offsets', east: grids.slice(0, 1), north: grids.slice(1) }]]),
      parameters: [...withoutGrid.parameters, ...parameters],
      note: `${withoutGrid.note} The horizontal residuals are kriged to a grid.`,
      withoutGrid,
    };
  }
  return { name: `${base.name}+grid`, fewestPoints: FEWEST_POINTS_FOR_GRID, axes: base.axes, estimate };
}
