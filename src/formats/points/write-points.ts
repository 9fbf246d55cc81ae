import { fixed } from '../../common/text.ts';
import type { Point } from '../../geodesy/coordinates.ts';
import type { PointForm } from '../../geodesy/space.ts';
import { COORDINATE_COLUMNS } from './columns.ts';

export function csvHeader(form: PointForm): string {
  return `id,${COORDINATE_COLUMNS[form].join(',')}\n`;
}

/** Metres to 4 decimals and degrees to 10. The height is left blank where none was given. */
export function csvRow(id: string, point: Point, hasHeight = true): string {
  if ('x' in point) return `${csvText(id)},${fixed(point.x, 4)},${fixed(point.y, 4)},${fixed(point.z, 4)}\n`;
  const position =
    'latDeg' in point
      ? `${fixed(point.latDeg, 10)},${fixed(point.lonDeg, 10)}`
      : `${fixed(point.eastM, 4)},${fixed(point.northM, 4)}`;
  return `${csvText(id)},${position},${hasHeight ? fixed(point.heightM, 4) : ''}\n`;
}

/** A leading apostrophe keeps a spreadsheet from running the text as a formula. */
function csvText(text: string): string {
  const inert = text.replace(/\p{Cc}/gu, ' ').replace(/^(?=\s*[=+\-@])/, "'");
  return /[",;]|^#/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}
