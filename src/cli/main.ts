#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { causeOf, codeOf, UsageError } from '../base/errors.ts';
import { VERSION } from '../base/package.ts';
import { addCheck } from './check.ts';
import { addDemo } from './demo.ts';
import { addFit } from './fit.ts';
import { addFrames } from './frames.ts';
import { addHashPassword } from './hash-password.ts';
import { addInspect } from './inspect.ts';
import { tell } from './io.ts';
import { addRewrite } from './rewrite.ts';
import { addServe } from './serve.ts';
import { addTransform } from './transform.ts';

const FAILURE = 1;
const WRONG_USAGE = 2;

const program = new Command('ntrip-reframe')
  .description('Keeps RTK rovers in a legacy reference frame, by rewriting the RTCM stream on its way to them.')
  .version(VERSION)
  .showHelpAfterError('(add --help for usage)')
  .exitOverride();
for (const add of [
  addDemo,
  addServe,
  addCheck,
  addRewrite,
  addInspect,
  addFrames,
  addTransform,
  addFit,
  addHashPassword,
]) {
  add(program);
}

process.stdout.on('error', (error) => {
  // A reader such as "head" has what it wanted.
  if (codeOf(error) === 'EPIPE') process.exit();
  tell(`ntrip-reframe: cannot write the output: ${causeOf(error)}`);
  process.exit(FAILURE);
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
  } else {
    for (const line of causeOf(error).split('\n')) tell(`ntrip-reframe: ${line}`);
    process.exitCode = error instanceof UsageError ? WRONG_USAGE : FAILURE;
  }
}
