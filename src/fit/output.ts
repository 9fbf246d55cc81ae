import { createHash } from 'node:crypto';
import { mkdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { causeOf, UsageError } from '../common/errors.ts';
import { heightsGeoTiff, offsetsGeoTiff } from '../formats/grids/geotiff-writer.ts';
import type { ValueGrids } from '../formats/grids/grid-file.ts';
import type { Grid } from '../geodesy/grid.ts';
import type { Fit } from './fit.ts';
import { type FrameNames, fittedFrame, frameWithoutGrid } from './frame-text.ts';
import { HEIGHT_GRID_FILE } from './models/height.ts';
import { RESIDUAL_GRID_FILE } from './models/with-grid.ts';
import { reportPage } from './report/page.ts';

export interface OutputOptions extends FrameNames {
  readonly folder: string;
  readonly knownStations: boolean;
  readonly warnings: readonly string[];
}

const FRAME_FILE = 'frame.yaml';
const CLEANED_FILE = 'frame-without-grid.yaml';
const STAMP = '# Written by ntrip-reframe fit, which will not overwrite it once it is edited. ';

/** A frame file that somebody wrote or edited is never lost to a new fit. */
export async function checkFolder(folder: string): Promise<void> {
  for (const path of [FRAME_FILE, CLEANED_FILE].map((name) => join(folder, name))) {
    const text = await readFile(path, 'utf8').catch(() => undefined);
    if (text === undefined || text === stamped(text.slice(text.indexOf('\n') + 1))) continue;
    throw new UsageError(
      `${path} was not written by fit, or has been edited since: move it away, or use another --out`,
    );
  }
}

/** Returns the paths written. */
export async function writeFit(fit: Fit, options: OutputOptions): Promise<string[]> {
  const { folder } = options;
  const { grids = [], withoutGrid } = fit.estimate;
  const { ellipsoid } = fit.survey.target;
  const files = new Map<string, string | Buffer>();
  for (const [name, file] of grids) {
    const isOffsets = file.kind === 'offsets';
    files.set(
      name,
      isOffsets
        ? offsetsGeoTiff(file.east[0] as Grid, file.north[0] as Grid, ellipsoid)
        : heightsGeoTiff((file as ValueGrids).grids[0] as Grid, ellipsoid),
    );
  }
  if (withoutGrid) files.set(CLEANED_FILE, stamped(await frameWithoutGrid(fit, withoutGrid, options)));
  files.set(FRAME_FILE, stamped(await fittedFrame(fit, options, options.knownStations)));
  files.set('report.html', reportPage(fit, options, options.warnings));

  try {
    const previous = await readFile(join(folder, FRAME_FILE), 'utf8').catch(() => '');
    await mkdir(folder, { recursive: true });
    // All are written before any is replaced, so that a full disk cannot leave a new grid beside an old frame.
    for (const [name, content] of files) await writeFile(join(folder, `${name}.new`), content);
    for (const name of files.keys()) await rename(join(folder, `${name}.new`), join(folder, name));
    const stale = [CLEANED_FILE, ...[RESIDUAL_GRID_FILE, HEIGHT_GRID_FILE].filter((name) => previous.includes(name))];
    for (const name of stale) if (!files.has(name)) await rm(join(folder, name), { force: true });
  } catch (error) {
    throw new Error(`cannot write to ${folder}: ${causeOf(error)}`);
  }
  return [...files.keys()].map((name) => join(folder, name));
}

function stamped(yaml: string): string {
  return `${STAMP}${createHash('sha256').update(yaml).digest('hex').slice(0, 12)}\n${yaml}`;
}
