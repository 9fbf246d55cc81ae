import { basename, parse, resolve } from 'node:path';
import { type Command, Option } from 'commander';
import { UsageError } from '../common/errors.ts';
import { length, plural } from '../common/text.ts';
import { type Fit, fitFrame, MODEL_NAMES } from '../fit/fit.ts';
import { checkFolder, writeFit } from '../fit/output.ts';
import {
  canCheckBases,
  deliveryOf,
  headline,
  outlierRow,
  parameterRow,
  sigmaLine,
  summaryJson,
} from '../fit/summary.ts';
import { matchLists, type Survey } from '../fit/survey.ts';
import { DEFAULT_GRIDS_FOLDER, findGrid, GridStore, missingGrid } from '../frames/grid-store.ts';
import { heightModel } from '../frames/steps/grid-steps.ts';
import type { Geodetic } from '../geodesy/coordinates.ts';
import type { Grid } from '../geodesy/grid.ts';
import { addListOptions, type ListFlags, ListLoader } from './fit-lists.ts';
import { indented, printLines, table, tell } from './io.ts';
import { gridsOption, parseLatLon, positiveNumber } from './options.ts';
import { Progress } from './progress.ts';

interface FitOptions extends ListFlags {
  readonly model: string;
  readonly out: string;
  readonly check?: string[];
  readonly exclude?: string;
  readonly ignoreHeights?: boolean;
  readonly spacing?: number;
  readonly reach?: number;
  readonly centroid?: Geodetic;
  readonly geoid?: string;
  readonly grids?: string;
  readonly name?: string;
  readonly sourceName?: string;
  readonly targetName?: string;
  readonly knownStations: boolean;
  readonly json?: boolean;
}

/** The options that suit some models only. */
const SUITS = {
  spacing: /grid|height|auto/,
  reach: /grid|height|auto/,
  centroid: /surface|auto/,
  geoid: /height/,
  ignoreHeights: /^(?!height)/,
};

export function addTo(program: Command): void {
  const command = program
    .command('fit')
    .description('fit a frame to the same points in two lists, and report its accuracy')
    .argument('<source>', 'the points in the frame that the caster broadcasts')
    .argument('<target>', 'the same points in the legacy frame')
    .addOption(new Option('--model <model>', 'what to estimate').choices(MODEL_NAMES).default('auto'))
    .requiredOption('--out <dir>', 'where to write frame.yaml, its grids and report.html')
    .option('--check <lists...>', 'a source and a target list of independent points, instead of cross-validation')
    .option('--exclude <ids>', 'points to leave out, with commas between')
    .option('--ignore-heights', 'fit at height 0, as when the two lists have different kinds of height')
    .option('--spacing <metres>', "of the grid (default: half the points' own)", positiveNumber)
    .option(
      '--reach <metres>',
      'how far from a point the grid has data (default: three times their spacing)',
      positiveNumber,
    )
    .option('--centroid <lat,lon>', "of the surface transformation (default: the points' own)", parseLatLon)
    .option('--geoid <file>', 'the quasigeoid that --model height corrects')
    .addOption(gridsOption())
    .option('--name <name>', 'of the frame (default: that of the folder)')
    .option('--source-name <name>', 'of the source frame (default: that of the list)')
    .option('--target-name <name>', 'of the legacy frame (default: that of the list)')
    .option('--no-known-stations', 'the points are marks and not base stations: do not check bases against them')
    .option('--json', 'print the summary as JSON');
  addListOptions(command).action(fit);
}

async function fit(sourcePath: string, targetPath: string, options: FitOptions): Promise<void> {
  checkUsage(options);
  await checkFolder(options.out);
  const warnings: string[] = [];
  const onWarning = (warning: string): void => {
    warnings.push(warning);
    tell(`warning: ${warning}`);
  };
  const heights = options.model === 'height' ? 'only' : options.ignoreHeights ? 'ignore' : 'use';
  const lists = new ListLoader(options, heights === 'only', onWarning);
  const match = async ([source = '', target = '']: readonly string[], exclude: readonly string[]): Promise<Survey> =>
    matchLists(await lists.read(source, 'source'), await lists.read(target, 'target'), {
      exclude,
      heights,
      onWarning,
      onPairing: (note) => tell(`note: ${note}`),
    });
  const survey = await match([sourcePath, targetPath], options.exclude?.split(',') ?? []);
  const check = options.check && (await match(options.check, []));

  const progress = new Progress();
  const result = await fitFrame(survey, {
    model: options.model,
    check,
    onWarning,
    spacingM: options.spacing,
    reachM: options.reach,
    centroid: options.centroid && [options.centroid.latDeg, options.centroid.lonDeg],
    geoid: options.geoid === undefined ? undefined : await readGeoid(options.geoid, options.grids),
    onProgress: (task, share) => progress.show(`${task}, ${Math.floor(share * 100)}%`),
  }).finally(() => progress.clear());
  const knownStations = options.knownStations && canCheckBases(result);
  const files = await writeFit(result, {
    folder: options.out,
    name: options.name || basename(resolve(options.out)) || 'fitted',
    sourceName: options.sourceName || parse(sourcePath).name,
    targetName: options.targetName || parse(targetPath).name,
    origin: `${basename(sourcePath)} and ${basename(targetPath)}`,
    knownStations,
    warnings,
  });
  await printLines(
    options.json
      ? [JSON.stringify({ ...summaryJson(result), knownStations, warnings, files }, null, 2)]
      : describe(result, knownStations, files),
  );
  if (lists.badRows > 0)
    throw new Error(`${plural(lists.badRows, 'row')} could not be read, and did not count in the fit`);
}

function checkUsage(options: FitOptions): void {
  if (options.check && options.check.length !== 2)
    throw new UsageError('--check takes two lists: a source and a target');
  for (const [key, models] of Object.entries(SUITS)) {
    if (options[key as keyof typeof SUITS] === undefined || models.test(options.model)) continue;
    const flag = key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);
    throw new UsageError(`--${flag} would do nothing with --model ${options.model}`);
  }
}

async function readGeoid(name: string, grids = DEFAULT_GRIDS_FOLDER): Promise<readonly Grid[]> {
  const path = findGrid(name, ['.', grids]);
  if (!path) throw missingGrid(name, ['.', grids], undefined);
  const model = heightModel(name, (await new GridStore().open(path)).file);
  if (model.sense === 'offset') throw new UsageError(`${name} is an offset between two height systems, not a geoid`);
  return model.grids;
}

function describe(result: Fit, knownStations: boolean, files: readonly string[]): string[] {
  const { model, survey, choice, estimate, validation, sigmaM, outliers } = result;
  return [
    `Model ${model}, from ${plural(survey.points.length, 'identical point')}`,
    ...(choice ? indented([choice.why]) : []),
    '',
    headline(result),
    ...(validation
      ? [
          `  σ ${sigmaLine(validation.sigmaM)}; 3σ radius ${length(validation.radius3SigmaM)}; largest ${length(validation.largestM)}`,
        ]
      : []),
    '',
    'Parameters',
    ...indented([...table(estimate.parameters.map(parameterRow), [1]), estimate.note]),
    '',
    'Residuals on the fitted points',
    `  σ ${sigmaLine(sigmaM)}`,
    '',
    `Outliers beyond 3σ${outliers.length === 0 ? ': none' : ''}`,
    ...indented(table(outliers.map(outlierRow), [2])),
    '',
    `Delivery by ${deliveryOf(result)}. The proxy will ${knownStations ? '' : 'not '}check bases against these points.`,
    `Wrote ${files.join(', ')}`,
  ];
}
