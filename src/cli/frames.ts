import type { Command } from 'commander';
import { length } from '../common/text.ts';
import type { ReferenceFrame, Region } from '../frames/frame.ts';
import { builtInFrameNames, gridsIn, missingGridsOf, readFrameFile } from '../frames/frame-file.ts';
import { findGrid } from '../frames/grid-store.ts';
import { loadFrameFile, outlineOf } from '../frames/load.ts';
import type { Epoch, FrameSpec } from '../frames/schema.ts';
import type { Step } from '../frames/steps/step.ts';
import { type Area, describeBounds } from '../geodesy/area.ts';
import { indented, printLines, table } from './io.ts';
import { epochOption, gridsOption } from './options.ts';

interface FramesOptions {
  readonly grids?: string;
  readonly epoch?: Epoch;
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
    const grids =
      gridsIn(file.value).size === 0 ? 'none needed' : missingGridsOf(file).length === 0 ? 'present' : 'missing';
    return [name, source.name, target.name, accuracyOf(accuracy), delivery, grids];
  });
  return table([['frame', 'from', 'to', 'stated accuracy', 'delivery', 'grids'], ...rows]);
}

async function showFrame(reference: string, options: FramesOptions): Promise<string[]> {
  const file = await readFrameFile(reference, options);
  const spec = file.value;
  const frame =
    missingGridsOf(file).length === 0 ? await loadFrameFile(file, options) : await outlineOf(file, options.epoch);
  const grids = [...gridsIn(spec).keys()].map((name) => {
    const whereToGet = spec.grids[name] ? `; get it from ${spec.grids[name]}` : '';
    return [
      'Grid',
      findGrid(name, file.gridFolders) ?? `${name} is missing from ${file.gridFolders.join(' and ')}${whereToGet}`,
    ];
  });
  return [
    `${frame.name}: ${frame.sourceName} to ${frame.targetName}`,
    ...table([
      ['Area', describeArea(spec.area)],
      ...(spec.area.except ?? []).map((part) => ['Except', describeArea(part)]),
      ['Accuracy', [accuracyOf(spec.accuracy), spec.accuracy.note].filter(Boolean).join('. ')],
      ['Delivery', frame.delivery],
      ...(spec.citation ? [['Source', spec.citation]] : []),
      ...(frame.epoch
        ? [['Epoch', frame.epochIs === 'now' ? `now, which today is ${frame.epoch}` : `${frame.epoch}`]]
        : []),
      ...(frame.version ? [['Version', frame.version]] : []),
      ...(frame.stationCodes.size > 0 ? [['Stations', [...frame.stationCodes].join(' ')]] : []),
      ...grids,
    ]),
    ...describeRegion('Steps', frame.main, spec.inverse !== undefined),
    ...frame.regions.flatMap((region, index) =>
      describeRegion(
        `In ${region.name} (${describeBounds(region.area)})`,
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

function accuracyOf({ horizontal, vertical }: FrameSpec['accuracy']): string {
  const short = (lengthM: number): string => length(lengthM).replace(/\.?0+ /, ' ');
  return `${horizontal ? short(horizontal) : 'not published'}${vertical ? `, height ${short(vertical)}` : ''}`;
}

function describeArea(area: Area): string {
  return `${area.name ? `${area.name}: ` : ''}${describeBounds(area)}`;
}
