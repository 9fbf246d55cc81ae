import { UsageError } from '../../common/errors.ts';
import { ellipsoidOfSystem } from '../../epsg/grid-facts.ts';
import type { GridFile, StatedEnd } from '../../formats/grids/grid-file.ts';
import { type Ellipsoid, ellipsoidNamed, GRS80, nearlySameEllipsoid } from '../../geodesy/ellipsoid.ts';

interface Direction {
  readonly reverse: boolean;
  readonly to?: string | undefined;
}

/** The ellipsoid that a grid leads to. Whatever its file, its step and the steps before it say must agree. */
export function ellipsoidAfterGrid(
  name: string,
  file: GridFile,
  { reverse, to }: Direction,
  input: Ellipsoid,
): Ellipsoid {
  const [statedStart, statedEnd] = reverse ? [file.to, file.from] : [file.from, file.to];
  const [start, end] = [resolved(statedStart), resolved(statedEnd)];
  if (start && !nearlySameEllipsoid(start, input)) {
    const isBackwards = end && nearlySameEllipsoid(end, input);
    const turn = isBackwards
      ? `${reverse ? 'drop' : 'add'} "reverse: true" if the grid is meant the other way, or `
      : '';
    throw new UsageError(
      `${name} starts on ${start.name}, but the coordinates are on ${input.name}: ${turn}correct "ellipsoid" in "source"`,
    );
  }
  const named = to === undefined ? undefined : ellipsoidNamed(to);
  if (named && end && !nearlySameEllipsoid(named, end))
    throw new UsageError(`${name} leads to ${end.name}, not to ${named.name}`);
  if (named) return named;
  if (end) return nearlySameEllipsoid(end, input) ? input : end;
  // A grid that starts on an old datum nearly always leaves its ellipsoid.
  if (statedEnd !== undefined || (start && !nearlySameEllipsoid(start, GRS80))) {
    throw new UsageError(`${name} does not say which ellipsoid it leads to: name it with "to"`);
  }
  return input;
}

function resolved(end: StatedEnd): Ellipsoid | undefined {
  return typeof end === 'number' ? ellipsoidOfSystem(end) : end;
}
