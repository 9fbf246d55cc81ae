import type { Command } from 'commander';
import { length } from '../common/text.ts';
import type { ReferenceFrame, Region } from '../frames/frame.ts';
import { builtInFrameNames, type FrameFile, gridNamesIn, readFrameFile } from '../frames/frame-file.ts';
import { findGrid } from '../frames/grid-store.ts';
import { loadFrameFile, outlineOf } from '../frames/load.ts';
import type { FrameSpec } from '../frames/schema.ts';
import type { Step } from '../frames/step.ts';
import type { Area } from '../geodesy/area.ts';
import { indented, printLines, table } from './io.ts';
import { epochOption, gridsOption } from './options.ts';

interface FramesOptions {
  readonly grids?: string;
  readonly epoch?: number;
}

export function addTo(program: Command): void {
  program
    .command('frames')
    .description('list the built-in frames, or show the steps of one')
    .argument('[frame]', 'a built-in frame or a frame file')
    .addOption(gridsOption())
    .addOption(epochOption())
    .action(async (reference: string | undefined, options: FramesOptions): Promise<void> => {
      await printLines(reference ? await showFrame(reference, options) : await listFrames(options));
    });
}

async function listFrames(options: FramesOptions): Promise<string[]> {
  const files = await Promise.all(builtInFrameNames().map((name) => readFrameFile(name, options)));
  const rows = files.map((file) => {
    const { name, source, target, accuracy, delivery } = file.value;
    const grids = gridNamesIn(file.value).length === 0 ? 'none needed' : hasGrids(file) ? 'present' : 'missing';
    return [name, source.name, target.name, accuracyOf(accuracy), delivery, grids];
  });
  return table([['frame', 'from', 'to', 'stated accuracy', 'delivery', 'grids'], ...rows]);
}

async function showFrame(reference: string, options: FramesOptions): Promise<string[]> {
  const file = await readFrameFile(reference, options);
  const spec = file.value;
  const frame = hasGrids(file) ? await loadFrameFile(file, options) : await outlineOf(file, options.epoch);
  const grids = gridNamesIn(spec).map((name) => {
    const whereToGet = spec.grids[name] ? `; get it from ${spec.grids[name]}` : '';
    return [
      'Grid',
      findGrid(name, file.gridFolders) ?? `${name} is missing from ${file.gridFolders.join(' and ')}${whereToGet}`,
    ];
  });
  return [
    `${frame.name}: ${frame.sourceName} to ${frame.targetName}`,
    ...table([
      ['Area', `${spec.area.name ? `${spec.area.name}: ` : ''}${boundsOf(spec.area)}`],
      ['Accuracy', [accuracyOf(spec.accuracy), spec.accuracy.note].filter(Boolean).join('. ')],
      ['Delivery', frame.delivery],
      ['Source', spec.citation],
      ...(frame.epoch ? [['Epoch', `${frame.epoch}`]] : []),
      ...(frame.version ? [['Version', frame.version]] : []),
      ...(frame.stationCodes.size > 0 ? [['Stations', [...frame.stationCodes].join(' ')]] : []),
      ...grids,
    ]),
    ...describeRegion('Steps', frame.main, spec.inverse !== undefined),
    ...frame.regions.flatMap((region, index) =>
      describeRegion(
        `In ${region.name} (${boundsOf(region.area)})`,
        region,
        spec.regions[index]?.inverse !== undefined,
      ),
    ),
    ...describeControllers(frame),
  ];
}

function describeRegion(title: string, region: Region, hasOwnInverse: boolean): string[] {
  const projection = region.source.projection ? `, ${region.source.projection.definition}` : '';
  return [
    '',
    `${title}, starting on ${region.source.ellipsoid.name}${projection}`,
    ...describeSteps(region.steps),
    ...(hasOwnInverse
      ? ['', 'The way back, as the publisher prescribes it', ...describeSteps(region.inverseSteps)]
      : []),
  ];
}

function describeControllers({ controllers }: ReferenceFrame): string[] {
  return [...controllers.values()].flatMap(({ name, description, steps }, index) => [
    '',
    `For residual delivery with controller: ${name}${index === 0 ? ' (the default)' : ''}, the controller must hold exactly this`,
    ...(description ? [`  ${description}`] : []),
    ...describeSteps(steps),
  ]);
}

function describeSteps(steps: readonly Step[]): string[] {
  return steps.flatMap(({ description: [title, ...details] }, index) => [
    `  ${index + 1}. ${title}`,
    ...indented(details, 7),
  ]);
}

function hasGrids(file: FrameFile): boolean {
  return gridNamesIn(file.value).every((name) => findGrid(name, file.gridFolders));
}

function accuracyOf({ horizontal, vertical }: FrameSpec['accuracy']): string {
  const short = (lengthM: number): string => length(lengthM).replace(/\.?0+ /, ' ');
  return `${horizontal ? short(horizontal) : 'not published'}${vertical ? `, height ${short(vertical)}` : ''}`;
}

function boundsOf({ south, north, west, east }: Area): string {
  return `latitude ${south} to ${north}, longitude ${west} to ${east}`;
}
