import type { Command } from 'commander';
import { UsageError } from '../base/errors.ts';
import { plural } from '../base/text.ts';
import { describeNotice } from '../delivery/describe.ts';
import { planShift } from '../delivery/plan.ts';
import { type RewriteSummary, rewriteFile } from '../delivery/rewrite-file.ts';
import { openInput, print, reading, tell } from './io.ts';
import {
  epochOption,
  type FrameOptions,
  frameOption,
  gridsOption,
  loadNamedFrame,
  maxShiftOption,
  stationOption,
} from './options.ts';

interface RewriteOptions extends FrameOptions {
  readonly station?: string;
  readonly maxShift?: number;
  readonly passTransformations?: boolean;
}

const READ_BYTES = 512 * 1024;

export function addTo(program: Command): void {
  program
    .command('rewrite')
    .description('move the base in an RTCM 3 recording or a RINEX observation file, to standard output')
    .argument('[file]', 'the default is standard input')
    .addOption(frameOption().makeOptionMandatory())
    .addOption(stationOption())
    .addOption(maxShiftOption())
    .option('--pass-transformations', 'keep messages 1021-1027 and 1300-1302, which describe the old coordinates')
    .addOption(epochOption())
    .addOption(gridsOption())
    .action(rewrite);
}

async function rewrite(path: string | undefined, options: RewriteOptions): Promise<void> {
  const plan = planShift(await loadNamedFrame(options), options);
  if (process.stdout.isTTY) throw new UsageError('the result goes to standard output: send it to a file with "> FILE"');
  const input = await openInput(path, READ_BYTES);
  const { output, summary } = rewriteFile(plan, input.bytes, (notice) => tell(describeNotice(notice)));
  await reading(input, async () => {
    for await (const bytes of output) await print(bytes);
  });
  if (summary.format === 'RINEX') return tell(`RINEX: ${plural(summary.moved, 'position')} moved`);
  tell(describeCounts(summary));
  if (summary.withheld > 0) process.exitCode = 1;
}

function describeCounts(summary: RewriteSummary): string {
  const dropped = [
    plural(summary.crcFailures, 'CRC failure'),
    plural(summary.noiseBytes, 'noise byte'),
    plural(summary.badStations, 'bad station message'),
    plural(summary.transformations, 'transformation message'),
  ];
  return (
    `${plural(summary.moved, 'station message')} moved, ${plural(summary.passed, 'frame')} passed unchanged, ` +
    `${summary.withheld} withheld; dropped ${dropped.join(', ')}`
  );
}
