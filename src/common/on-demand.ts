import { createRequire } from 'node:module';

const require = createRequire(import.meta.url);

/** A library that is loaded at its first use. Each costs megabytes, and most runs need few of them. */
export function onDemand<Library>(name: string): () => Library {
  let library: Library | undefined;
  return () => {
    library ??= require(name) as Library;
    return library;
  };
}
