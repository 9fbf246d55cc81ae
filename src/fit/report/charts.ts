import { length, millimetres } from '../../common/text.ts';
import type { Axis } from '../models/model.ts';
import { LocalPlane, type Xy } from '../plane.ts';
import { largest, rootMeanSquare, smallest } from '../statistics.ts';
import { along, type Miss } from '../validation.ts';
import { Labels } from './labels.ts';
import { html, type Markup } from './markup.ts';

const MAP = { width: 900, tallest: 620, margin: 60, labelsUpTo: 60, keyHeight: 34 };
const BARS = { width: 280, height: 130, bins: 16, sigmasEachSide: 4 };

/** Each point with its miss as a line: east and north as they lie, or else the height upwards and downwards. */
export function vectorMap(misses: readonly Miss[], isVertical: boolean, flagged: ReadonlySet<string>): Markup {
  const plane = new LocalPlane(misses.map(({ point }) => point.source.geodetic));
  const places = misses.map(({ point }) => plane.toXy(point.source.geodetic));
  const [xs, ys] = [places.map(([x]) => x), places.map(([, y]) => y)];
  const [spanX, spanY] = [largest(xs) - smallest(xs) || 1, largest(ys) - smallest(ys) || 1];
  const scale = Math.min((MAP.width - 2 * MAP.margin) / spanX, (MAP.tallest - 2 * MAP.margin) / spanY);
  const height = spanY * scale + 2 * MAP.margin;
  const [left, top] = [smallest(xs) - (MAP.width / scale - spanX) / 2, largest(ys) + MAP.margin / scale];

  const vectorOf = ({ eastM, northM, upM }: Miss): Xy => (isVertical ? [0, upM] : [eastM, northM]);
  const sizes = misses.map((miss) => Math.hypot(...vectorOf(miss)));
  const usualPixels = Math.min(24, (0.7 * Math.sqrt(spanX * spanY) * scale) / Math.sqrt(misses.length) + 2);
  const pixelsPerM = Math.min(usualPixels / Math.max(rootMeanSquare(sizes), 1e-4), (1.5 * MAP.margin) / largest(sizes));
  const pixelOf = (index: number): Xy => [
    ((xs[index] as number) - left) * scale,
    (top - (ys[index] as number)) * scale,
  ];
  // Outliers choose first. A point that finds no room keeps its name for the pointer.
  const labels = new Labels({ left: 0, top: 0, right: MAP.width, bottom: height - MAP.keyHeight });
  const wanted = [...misses.entries()].filter(
    ([, { point }]) => misses.length <= MAP.labelsUpTo || (flagged.has(point.id) && flagged.size <= MAP.labelsUpTo),
  );
  const starts = new Map(
    wanted
      .sort(([, a], [, b]) => +flagged.has(b.point.id) - +flagged.has(a.point.id))
      .map(([index, { point }]) => [index, labels.place(point.id, pixelOf(index))]),
  );
  const marks = misses.map((miss, index) => {
    const [[x, y], start] = [pixelOf(index), starts.get(index)];
    const [east, north] = vectorOf(miss);
    const { id } = miss.point;
    return html`<g class="${flagged.has(id) ? 'outlier' : 'point'}"><title>${id}: ${length(sizes[index] as number)}</title><circle cx="${x}" cy="${y}" r="${misses.length > 1000 ? 1 : 2}"/><path d="M${x} ${y}l${east * pixelsPerM} ${-north * pixelsPerM}"/>${start && html`<text x="${start[0]}" y="${start[1]}">${id}</text>`}</g>\n`;
  });
  const [barM, keyM] = [roundDown(150 / scale), roundDown(60 / pixelsPerM)];
  return html`<svg class="map" viewBox="0 0 ${MAP.width} ${height}" role="img" aria-label="Map of residual vectors">${marks}
<g class="key"><path d="M20 ${height - 14}h${barM * scale}"/><text x="20" y="${height - 20}">${barM / 1000} km, north is up</text></g>
<g class="point"><path d="M${MAP.width - 150} ${height - 14}h${keyM * pixelsPerM}"/><text x="${MAP.width - 150}" y="${height - 20}">${length(keyM)} of residual</text></g></svg>`;
}

/** In half-σ bins; whatever lies beyond 4σ is in the outermost. */
export function histogram(misses: readonly Miss[], axis: Axis): Markup {
  const values = misses.map((miss) => along(miss, axis));
  const sigma = Math.max(rootMeanSquare(values), 1e-5);
  const place = (sigmas: number): number => (sigmas / BARS.sigmasEachSide + 1) / 2;
  const binOf = (value: number): number =>
    Math.max(0, Math.min(BARS.bins - 1, Math.floor(place(value / sigma) * BARS.bins)));
  const counts = Array.from({ length: BARS.bins }, (_, bin) => values.filter((value) => binOf(value) === bin).length);
  const barWidth = BARS.width / BARS.bins;
  const bars = counts.map((count, bin) => {
    const height = (count / largest(counts)) * BARS.height;
    return html`<rect x="${bin * barWidth + 1}" y="${BARS.height - height}" width="${barWidth - 2}" height="${height}"><title>${count} points</title></rect>`;
  });
  const ticks = [-3, -1.5, 0, 1.5, 3].map(
    (sigmas) =>
      html`<text x="${place(sigmas) * BARS.width}" y="${BARS.height + 14}" text-anchor="middle">${millimetres(sigmas * sigma)}</text>`,
  );
  return html`<figure><svg viewBox="0 0 ${BARS.width} ${BARS.height + 20}" role="img" aria-label="Histogram, ${axis}">${bars}<g class="key"><path d="M0 ${BARS.height}h${BARS.width}"/>${ticks}</g></svg><figcaption>${axis}, mm; the tallest bar is ${largest(counts)} points</figcaption></figure>`;
}

function roundDown(limit: number): number {
  const power = 10 ** Math.floor(Math.log10(limit));
  return ([5, 2].find((step) => step * power <= limit) ?? 1) * power;
}
