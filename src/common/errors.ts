/** Wrong usage or configuration: the command exits with 2, and trying again unchanged cannot help. */
export class UsageError extends Error {
  override readonly name = 'UsageError';
}

/** The frame has no coordinate to give for this position, and a guess would be worse than none. */
export class NoAnswerError extends Error {
  override readonly name = 'NoAnswerError';
}

const SYSTEM_ERRORS: Record<string, string> = {
  EACCES: 'permission denied',
  EADDRINUSE: 'the address is already in use',
  EADDRNOTAVAIL: 'the address is not available on this machine',
  EAI_AGAIN: 'the host name could not be looked up',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  EISDIR: 'it is a folder, not a file',
  EMFILE: 'out of file descriptors',
  ENOENT: 'no such file',
  EROFS: 'the file system is read-only',
  ENOTFOUND: 'no such host',
};

export function codeOf(error: unknown): string {
  return error instanceof Error && 'code' in error ? String(error.code) : '';
}

/** The cause in plain words, without the system call and path that Node adds. */
export function causeOf(error: unknown): string {
  return SYSTEM_ERRORS[codeOf(error)] ?? (error instanceof Error ? error.message || codeOf(error) : String(error));
}

/** Runs `compute`, and hands back a NoAnswerError as a value for callers that withhold rather than fail. */
export function answerOf<T>(compute: () => T): T | NoAnswerError {
  try {
    return compute();
  } catch (error) {
    if (error instanceof NoAnswerError) return error;
    throw error;
  }
}
