import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { within } from '../common/deadline.ts';
import { DISK_LIMIT_MS } from '../common/durations.ts';
import { causeOf, UsageError } from '../common/errors.ts';
import { packagePath } from '../common/package.ts';
import type { Acceptance, RegisterStore } from '../delivery/register/register.ts';
import type { FrameNames, State } from '../proxy/context.ts';
import type { Log } from '../proxy/monitoring/log.ts';
import type { RegisterChange, StoredRegister } from './register-tables.ts';
import type { WriterReport } from './writer.ts';

interface Write {
  readonly change: RegisterChange;
  done(isWritten: boolean): void;
}

/** A disk that hangs must not fill the memory. A register tries again with whatever is refused. */
const MAX_QUEUED_WRITES = 10_000;

/** The running proxy's side of the state folder. Its writer has one transaction under way at a time. */
export class StateFolder implements State {
  /** Why the last write failed, until one works again. */
  failure: string | undefined;
  readonly #listeners = new Map<string, (acceptances: readonly Acceptance[]) => void>();
  #queued: Write[] = [];
  #underWay: Write[] = [];
  #lastWrite: Promise<unknown> = Promise.resolve();

  private constructor(
    readonly folder: string,
    private readonly writer: Worker,
    private registers: ReadonlyMap<string, StoredRegister>,
    private readonly log: Log,
  ) {
    writer.on('message', (report: WriterReport) => this.#hear(report));
    writer.on('error', (error) => this.#hear({ kind: 'written', failure: causeOf(error) }));
  }

  static async open(folder: string, log: Log): Promise<StateFolder> {
    const options = { workerData: folder, resourceLimits: { maxYoungGenerationSizeMb: 1 } };
    const writer = new Worker(packagePath('dist/state/writer.js'), options);
    const [report] = (await once(writer, 'message')) as [WriterReport];
    if (report.kind === 'read') return new StateFolder(folder, writer, report.registers, log);
    await writer.terminate();
    const { why, isUsage } = report as Extract<WriterReport, { kind: 'unusable' }>;
    throw isUsage ? new UsageError(why) : new Error(why);
  }

  registerOf(upstream: string): RegisterStore {
    const { sightings = [], streams = [], acceptances = [] } = this.registers.get(upstream) ?? {};
    return {
      folder: this.folder,
      stored: { sightings, streams },
      save: (entries, forgotten) => this.#write({ upstream, ...entries, forgotten }),
      watchAcceptances: (listener) => {
        this.#listeners.set(upstream, listener);
        listener(acceptances);
      },
    };
  }

  noteFrames(upstream: string, frames: readonly FrameNames[]): void {
    void this.#write({ upstream, sightings: [], streams: [], forgotten: [], frames });
  }

  async close(): Promise<void> {
    await within(DISK_LIMIT_MS, this.#lastWrite);
    this.writer.postMessage('close');
    await within(DISK_LIMIT_MS, once(this.writer, 'exit'));
    this.writer.unref();
  }

  #write(change: RegisterChange): Promise<boolean> {
    if (this.#queued.length >= MAX_QUEUED_WRITES) return Promise.resolve(false);
    const written = new Promise<boolean>((done) => this.#queued.push({ change, done }));
    this.#lastWrite = written;
    this.#sendQueued();
    return written;
  }

  #sendQueued(): void {
    if (this.#underWay.length > 0 || this.#queued.length === 0) return;
    [this.#underWay, this.#queued] = [this.#queued, []];
    this.writer.postMessage(this.#underWay.map(({ change }) => change));
  }

  #hear(report: WriterReport): void {
    if (report.kind === 'read') {
      this.registers = report.registers;
      for (const [upstream, listener] of this.#listeners) listener(report.registers.get(upstream)?.acceptances ?? []);
    }
    if (report.kind !== 'written') return;
    const { failure } = report;
    if (failure && !this.failure)
      this.log.error(
        `cannot write to the state folder ${this.folder}, so a restart would forget what is new: ${failure}`,
      );
    if (!failure && this.failure) this.log.info('the state folder is being written again');
    this.failure = failure;
    for (const { done } of this.#underWay.splice(0)) done(failure === undefined);
    this.#sendQueued();
  }
}
