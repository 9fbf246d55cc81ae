import { mkdir, open, readFile, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { causeOf } from '../common/errors.ts';

export interface Download {
  readonly url: string;
  readonly path: string;
  /** Throws if the bytes are not what is wanted, and then nothing is kept. */
  check(bytes: Buffer): Promise<void>;
  onProgress(bytes: number, total: number | undefined): void;
}

export interface DownloadLimits {
  readonly maxBytes: number;
  readonly silenceMs: number;
}

const DOWNLOAD_LIMITS: DownloadLimits = { maxBytes: 500_000_000, silenceMs: 30_000 };

/** The file appears whole and checked, or not at all. */
export async function download(job: Download, limits: DownloadLimits = DOWNLOAD_LIMITS): Promise<void> {
  const partial = `${job.path}.${process.pid}.part`;
  await mkdir(dirname(job.path), { recursive: true });
  try {
    await receive(job, partial, limits);
    await job.check(await readFile(partial));
    await rename(partial, job.path);
  } finally {
    await rm(partial, { force: true });
  }
}

async function receive(
  { url, onProgress }: Download,
  path: string,
  { maxBytes, silenceMs }: DownloadLimits,
): Promise<void> {
  const file = await open(path, 'w');
  const stop = new AbortController();
  const silence = setTimeout(() => stop.abort(new Error(`nothing came for ${silenceMs / 1000} s`)), silenceMs);
  const tooLarge = new Error(`it is larger than ${maxBytes / 1e6} MB`);
  try {
    const response = await fetch(url, { signal: stop.signal });
    if (!response.ok || !response.body) throw new Error(`the server answered ${response.status}`);
    const total = Number(response.headers.get('content-length')) || undefined;
    if (total && total > maxBytes) throw tooLarge;
    let received = 0;
    for await (const chunk of response.body) {
      received += chunk.length;
      if (received > maxBytes) throw tooLarge;
      await file.appendFile(chunk);
      silence.refresh();
      onProgress(received, total);
    }
    await file.sync();
  } catch (error) {
    // fetch says only that it failed, and keeps the reason in the cause.
    throw new Error(causeOf(error instanceof TypeError && error.cause ? error.cause : error));
  } finally {
    clearTimeout(silence);
    stop.abort();
    await file.close();
  }
}
