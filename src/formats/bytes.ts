export type Bytes = AsyncIterable<Buffer>;

/**
 * The first `length` bytes or more, and the whole input again with them in front. There are fewer only at the end, or
 * where `settles` finds that a read already tells enough, so that a slow live stream is not held up.
 */
export async function peek(
  input: Bytes,
  length: number,
  settles?: (read: Buffer) => boolean,
): Promise<{ start: Buffer; whole: Bytes }> {
  const iterator = input[Symbol.asyncIterator]();
  const parts: Buffer[] = [];
  for (let size = 0; size < length; ) {
    const next = await iterator.next();
    if (next.done) break;
    parts.push(next.value);
    size += next.value.length;
    if (settles?.(next.value)) break;
  }
  const start = Buffer.concat(parts);
  async function* whole(): Bytes {
    try {
      if (start.length > 0) yield start;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await iterator.return?.();
    }
  }
  return { start, whole: whole() };
}
