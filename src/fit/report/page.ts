import { length, millimetres, plural } from '../../common/text.ts';
import { triple } from '../../geodesy/coordinates.ts';
import type { Fit } from '../fit.ts';
import type { FrameNames } from '../frame-text.ts';
import type { Axis } from '../models/model.ts';
import { headline, outlierRow, parameterRow, sigmaLine } from '../summary.ts';
import { along } from '../validation.ts';
import { histogram, vectorMap } from './charts.ts';
import { html, Markup, table } from './markup.ts';

const STYLE = new Markup(`
body { max-width: 920px; margin: 0 auto; padding: 16px; color: #1b222c; background: #fff; font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
h1 { margin-bottom: 0; font-size: 24px; } h2 { margin-top: 32px; font-size: 18px; }
.headline { padding: 4px 18px; background: #eef3fb; border-radius: 8px; } .headline h2 { margin-top: 12px; }
.figure { font-size: 22px; font-weight: 600; margin: 0; }
.quiet, figcaption, th { color: #5d6875; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: 3px 12px; text-align: right; border-bottom: 1px solid #d9dde3; } tr > :first-child { padding-left: 0; text-align: left; }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(260px, 1fr)); gap: 16px; margin-top: 16px; }
figure { margin: 0; text-align: center; font-size: 13px; }
.map { border: 1px solid #d9dde3; border-radius: 8px; }
svg text { font-size: 11px; fill: #5d6875; stroke: none; } rect, .point { fill: #1c5fc4; }
.point path { stroke: #1c5fc4; } .key path { stroke: #5d6875; } .outlier { fill: #b42318; stroke: #b42318; } .outlier text { fill: #b42318; }
`);
const ROWS_SHOWN_OPEN = 100;

/** One page that needs no other file, no script and no network. */
export function reportPage(fit: Fit, names: FrameNames, warnings: readonly string[]): string {
  const { model, survey, estimate, choice, outliers, validation } = fit;
  const isAllWithin = Object.values(validation?.within ?? {}).every((shares) => shares.at(-1) === 1);
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>${names.name}: accuracy report</title><style>${STYLE}</style></head><body>
<h1>${names.sourceName} to ${names.targetName}</h1>
<p class="quiet">Frame ${names.name}: model ${model}, fitted to ${plural(survey.points.length, 'identical point')} from ${names.origin}.</p>
${accuracySection(fit)}
${warnings.length > 0 && html`<h2>About the lists</h2><ul>${warnings.map((warning) => html`<li>${warning}</li>`)}</ul>`}
${
  choice &&
  html`<h2>Why ${model}</h2><p>${choice.why}</p>${table(
    ['model', 'RMS on points left out'],
    choice.comparison.map((entry) => [entry.model, length(entry.rmsM)]),
  )}`
}
<h2>Parameters</h2><p>${estimate.note}</p>
${table(['parameter', 'value', 'standard deviation', 'unit'], estimate.parameters.map(parameterRow))}
<h2>Outliers</h2>
${outliers.length > 0 ? table(['point', 'axis', 'beyond 3σ at', ''], outliers.map(outlierRow)) : html`<p>${isAllWithin ? 'No component is beyond 3σ.' : 'The misses beyond 3σ are under a millimetre, or at points of low weight.'}</p>`}
${residualSection(fit)}
</body></html>
`.text;
}

function accuracySection(fit: Fit): Markup {
  if (!fit.validation) return html`<section class="headline"><h2>${headline(fit)}</h2></section>`;
  const { sigmaM, within, radius3SigmaM, withinRadius, largestM, misses } = fit.validation;
  const axes = Object.keys(sigmaM) as Axis[];
  const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;
  const rows = axes.map((axis) => [axis, length(sigmaM[axis] ?? 0), ...(within[axis] ?? []).map(percent)]);
  const isVertical = !axes.includes('east');
  return html`<section class="headline"><h2>${headline(fit)}</h2>
<p class="figure">σ ${sigmaLine(sigmaM)}</p>
<p>The 3σ radius is ${length(radius3SigmaM)} and holds ${percent(withinRadius)} of the points. The largest ${isVertical ? 'vertical' : 'horizontal'} miss is ${length(largestM)}.</p></section>
<h2>Misses on the points left out</h2>
<p>A miss, like a residual, is the listed target position minus the computed one. σ is their root mean square.</p>
${table(['axis', 'σ', 'within 1σ', 'within 2σ', 'within 3σ'], rows)}
<div class="charts">${axes.map((axis) => histogram(misses, axis))}</div>
<p>${vectorMap(misses, isVertical, new Set(fit.outliers.map(({ id }) => id)))}</p>`;
}

function residualSection({ residuals, axes, sigmaM, outliers }: Fit): Markup {
  const isVertical = !axes.includes('east');
  const rows = residuals.map((residual) => [
    residual.point.id,
    ...[...(isVertical ? [] : triple(residual.ecef)), ...axes.map((axis) => along(residual, axis))].map(millimetres),
  ]);
  return html`<h2>Residuals on the fitted points</h2>
<p>σ ${sigmaLine(sigmaM)}. These flatter the model, which has seen the points; a grid above all.</p>
${vectorMap(residuals, isVertical, new Set(outliers.map(({ id }) => id)))}
<details ${rows.length <= ROWS_SHOWN_OPEN && 'open'}><summary>Each point, in mm</summary>${table(['point', ...(isVertical ? [] : ['X', 'Y', 'Z']), ...axes], rows)}</details>`;
}
