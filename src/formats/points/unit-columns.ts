// Columns that state the unit of the coordinates in every row: "Units", or the name of a coordinate system.
import { type Heading, unitIn, type WrittenUnit } from './headings.ts';

export interface UnitColumn {
  readonly at: number;
  readonly heading: string;
  /** As the first row that has one writes it. */
  readonly text: string;
}

const UNIT_HEADING = /unit|unidad|einheit/i;
const SYSTEM_HEADING = /\b(cs|crs|srs)\b|coordinate ?system|projection/i;
const OF_SOMETHING_ELSE = /ant|pole|rod|instrument|ang|prec|acc|rms|vel|speed|time|area/i;

export function findUnitColumns(headings: readonly Heading[], rows: readonly (readonly string[])[]): UnitColumn[] {
  return headings.flatMap(({ text: heading }, at) => {
    const spaced = heading.replaceAll('_', ' ');
    const statesUnit = SYSTEM_HEADING.test(spaced) || (UNIT_HEADING.test(spaced) && !OF_SOMETHING_ELSE.test(spaced));
    return statesUnit ? { at, heading, text: rows.find((row) => row[at])?.[at] ?? '' } : [];
  });
}

/** The heading, with the unit that such a column gives it if it has none of its own. */
export function withStatedUnit(heading: Heading, columns: readonly UnitColumn[]): Heading {
  if (heading.unit || !['e', 'n', 'h', 'x', 'y', 'z'].includes(heading.name ?? '')) return heading;
  const part = heading.name === 'h' || heading.name === 'z' ? 'height' : 'plane';
  const stated = columns.map((column) => unitsIn(column.heading, column.text)[part]);
  return { ...heading, unit: stated.find((unit) => unit && unit !== 'm') };
}

/** A whole list has one set of units, so a row that states others cannot be read. */
export function whyOtherUnit(columns: readonly UnitColumn[], fields: readonly string[]): string | undefined {
  for (const { at, heading, text } of columns) {
    const own = fields[at];
    if (!own || own === text) continue;
    const [usual, stated] = [unitsIn(heading, text), unitsIn(heading, own)];
    if ((usual.plane ?? 'm') !== (stated.plane ?? 'm') || (usual.height ?? 'm') !== (stated.height ?? 'm'))
      return `its "${heading}" gives another unit than the first row's`;
  }
  return undefined;
}

function unitsIn(heading: string, text: string): Partial<Record<'plane' | 'height', WrittenUnit | undefined>> {
  if (!UNIT_HEADING.test(heading)) {
    // A compound system is written "horizontal + vertical".
    const [plane, height = plane] = text
      .split(' + ')
      .map((part) => (/ft|feet|foot/i.test(part) && unitIn(part)) || 'm');
    return { plane, height };
  }
  const unit = unitIn(`in ${text}`);
  if (/height|elev|alt|vert/i.test(heading)) return { height: unit };
  return /hor/i.test(heading) ? { plane: unit } : { plane: unit, height: unit };
}
